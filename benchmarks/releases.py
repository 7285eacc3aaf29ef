"""Times this installation beside another, in turns, and prints the ratios.

    python benchmarks/releases.py OTHER_PYTHON [SECTION ...]

The sections are iterations, small_deck, first_run, learned and readme. The last takes about twenty
minutes. Use a quiet machine.
"""

import json
import sys
import tempfile
from statistics import median

from timing import child, command, empty_cache, show

ITERATIONS = """
import json, time, ordered_signals as osg
from importlib.metadata import version
if version("ordered-signals").startswith("0.1."):
    from ordered_signals.evaluation.training import Training
else:
    from ordered_signals.evaluation.runs.training import Training
game, found = osg.load_game("numeral211"), []
for spec in ("lossless", "kroi:2", "ehs:100-225-396"):
    run = Training(game, [osg.build_abstraction(game, spec)] * 2, "symmetric", "vector", "dcfr")
    run.iterate(range(1, 11))
    start = time.perf_counter()
    run.iterate(range(11, 31))
    found.append((time.perf_counter() - start) * 1000 / 20)
print(json.dumps(found))
"""
GRADE = "import sys, ordered_signals as osg; s = osg.load_strategy(sys.argv[1]); " + (
    "print(osg.exploitability(s.game, s))"
)
LEARN = """
import time, ordered_signals as osg
osg.build_abstraction("numeral211", "learned:100-225-396:rounds1:iterations1")  # compile
start = time.perf_counter()
osg.build_abstraction("numeral211", "learned:100-225-396")
print(time.perf_counter() - start)
"""
README = ("compare", "numeral211", "lossless", "kroi:2", "poi", "--mode", "both", "--json")


def ratio(name, theirs, ours, least, unit):
    detail = f"{ours:,.1f} against {theirs:,.1f} {unit}"
    show(f"{name}, times as fast", theirs / ours, least=least, detail=detail)


def iterations(pythons):
    turns = [[json.loads(child("-c", ITERATIONS, python=p).output) for p in pythons] for _ in "123"]
    theirs, ours = (
        [median(times) for times in zip(*runs, strict=True)] for runs in zip(*turns, strict=True)
    )
    ratio("Lossless Numeral211 iteration", theirs[0], ours[0], 2, "ms")
    ratio("kroi:2 iteration", theirs[1], ours[1], None, "ms")
    show("kroi:2 iteration, in lossless ones", ours[1] / ours[0], 1.2)
    ratio("Iteration at 100-225-396", theirs[2], ours[2], 3, "ms")


def small_deck(pythons):
    with tempfile.TemporaryDirectory() as folder:
        solve = ("solve", "limit_holdem(ranks=6)", "ehs:36-200-200-200", "--algorithm", "es-mccfr")
        command(*solve, "--iterations", "300000", "-o", f"{folder}/s.strategy")
        child("-c", GRADE, f"{folder}/s.strategy")  # compile
        theirs, ours = (child("-c", GRADE, f"{folder}/s.strategy", python=p) for p in pythons)
    ratio("Exact grade on limit_holdem(ranks=6)", theirs.seconds, ours.seconds, 4, "s")
    detail = f"against {theirs.peak_megabytes / 1000:.1f}; grades {ours.output}, {theirs.output}"
    show("  its peak memory, in GB", ours.peak_megabytes / 1000, 1, detail=detail)


def first_run(pythons):
    def cold(python):
        with tempfile.TemporaryDirectory() as folder:
            arguments = ("compare", "leduc", "lossless", "poi")
            return command(*arguments, python=python, NUMBA_CACHE_DIR=folder).seconds

    turns = [[cold(python) for python in pythons] for _ in "12"]
    theirs, ours = map(min, zip(*turns, strict=True))
    ratio("First Leduc compare, with compiling", theirs, ours, 2, "s")


def learned(pythons):
    def build(python):
        with empty_cache():
            return float(child("-c", LEARN, python=python).output)

    theirs, ours = map(build, pythons)
    ratio("Building learned on Numeral211", theirs, ours, 2, "s")


def readme(pythons):
    for python in pythons:
        command(*README, "--iterations", "1", python=python)  # compile
    theirs, ours = (command(*README, python=python) for python in pythons)
    ratio("The README's command", theirs.seconds, ours.seconds, 3.5, "s")
    ratio("  in core time", theirs.core_seconds, ours.core_seconds, None, "s")
    detail = f"against {theirs.written_megabytes / 1000:.1f}"
    show("  written to disk, in GB", ours.written_megabytes / 1000, 2, detail=detail)
    rows = (json.loads(run.output)["results"] for run in (theirs, ours))
    for old, new in zip(*rows, strict=True):
        name, detail = (
            f"  {new['abstraction']}, {new['mode']}",
            f"{old['exploitability'] * 200:.2f}",
        )
        show(f"{name}, in mb/g", new["exploitability"] * 200, detail=f"against {detail}")


if __name__ == "__main__":
    sections = {
        each.__name__: each for each in (iterations, small_deck, first_run, learned, readme)
    }
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(sections):
        sys.exit(__doc__)
    for chosen in sys.argv[2:] or sections:
        with empty_cache():
            sections[chosen]((sys.argv[1], sys.executable))
