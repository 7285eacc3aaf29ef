"""Times this installation beside another, in turns, and prints the ratios.

    python benchmarks/releases.py OTHER_PYTHON [SECTION ...]

The sections are first_run, no_limit, tree, leduc, holdem, learned and readme. The last takes about
ten minutes. Use a quiet machine.
"""

import json
import sys
import tempfile

from timing import child, command, empty_cache, show

TIMED = """
import time, ordered_signals as osg
{}
times = []
for _ in range({}):
    start = time.perf_counter()
    {}
    times.append(time.perf_counter() - start)
print(min(times))
"""
CUTTER = """
try:
    from ordered_signals.evaluation.engine import cut_tree
except ImportError:
    from ordered_signals.evaluation.vector.blocks import cut_tree
"""
README = ("compare", "numeral211", "lossless", "kroi:2", "poi", "--mode", "both", "--json")


def ratio(name, theirs, ours):
    show(f"{name}, times as fast", theirs / ours, f"{ours:,.3g} against {theirs:,.3g} s")


def in_turns(name, pythons, measure, turns=2):
    timings = [[measure(python) for python in pythons] for _ in range(turns)]
    ratio(name, *map(min, zip(*timings, strict=True)))


def timed(work, setup="", repeats=1):
    code = TIMED.format(setup, repeats, work)
    return lambda python: float(child("-c", code, python=python).output)


def cold(*arguments):
    def measure(python):
        with tempfile.TemporaryDirectory() as folder, empty_cache():
            return command(*arguments, python=python, NUMBA_CACHE_DIR=folder).seconds

    return measure


def first_run(pythons):
    measure = cold("compare", "leduc", "lossless", "poi")
    in_turns("First Leduc compare, with compiling", pythons, measure, 3)


def no_limit(pythons):
    game = "nolimit_holdem(ranks=5,stack=5000,bet_sizes=0.5/1/allin)"
    measure = cold("solve", game, "ehs:10", "--seconds", "3", "-o", "s.strategy")
    in_turns("First no-limit solve of three seconds", pythons, measure, 1)


def tree(pythons):
    work = "cut_tree(osg.load_game('nolimit_holdem(bet_sizes=0.5/1/allin)').flat_tree)"
    in_turns("Listing and cutting 307,250 nodes", pythons, timed(work, CUTTER), 3)


def leduc(pythons):
    in_turns("Leduc to 0.001", pythons, timed("osg.evaluate('leduc', target=1e-3)", "", 20))


def holdem(pythons):
    """The betting of limit Hold'em, on 24 cards. The better turn has nothing to compile."""
    game = "limit_holdem(ranks=6)"
    with tempfile.TemporaryDirectory() as folder:
        buckets, strategy = f"{folder}/b.osg", f"{folder}/s.strategy"
        command("build", game, "ehs:36-1000-1000-1000", "-o", buckets, python=pythons[0])
        for mode in ("symmetric", "asymmetric"):
            options = f"algorithm='pcs', iterations=10**6, output={strategy!r}"
            work = f"osg.solve({game!r}, {buckets!r}, {mode!r}, {options})"
            in_turns(f"Training on sampled boards, {mode}", pythons, timed(work))
        timed(work)(pythons[0])  # an older release may not read a newer one's file
        in_turns("An exact grade", pythons, timed(f"osg.grade({game!r}, {strategy!r})"))


def learned(pythons):
    def build(python):
        with empty_cache():
            return timed("osg.build_abstraction('numeral211', 'learned:100-225-396')")(python)

    in_turns("Building learned on Numeral211", pythons, build)


def readme(pythons):
    for python in pythons:
        command(*README, "--iterations", "20", python=python)  # compile
    theirs, ours = (command(*README, python=python) for python in pythons)
    ratio("The README's command", theirs.seconds, ours.seconds)
    busy = f"against {theirs.core_seconds / theirs.seconds:.2f}"
    show("  cores that it keeps busy", ours.core_seconds / ours.seconds, busy)
    peak = f"against {theirs.peak_megabytes / 1000:.2f}"
    show("  its peak memory, in GB", ours.peak_megabytes / 1000, peak)
    rows = (json.loads(run.output)["results"] for run in (theirs, ours))
    for old, new in zip(*rows, strict=True):
        name = f"  {new['abstraction']}, {new['mode']}, in mb/g"
        show(name, new["exploitability"] * 200, f"against {old['exploitability'] * 200:.2f}")


if __name__ == "__main__":
    parts = (first_run, no_limit, tree, leduc, holdem, learned, readme)
    sections = {each.__name__: each for each in parts}
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(sections):
        sys.exit(__doc__)
    for chosen in sys.argv[2:] or sections:
        with empty_cache():
            sections[chosen]((sys.argv[1], sys.executable))
