"""Prints every speed target beside its measure. Each is a ratio of two timings from this run.

    python benchmarks/run.py [engine] [builds] [openspiel] [startup] [holdem]

`holdem` takes minutes and runs only when named. Use a quiet machine.
"""

import json
import math
import random
import sys
import tempfile
import time
from itertools import count

import numba
import numpy as np
import pyspiel
from timing import child, command, empty_cache, seconds, show

import ordered_signals as osg
from ordered_signals.abstractions.emd import emd
from ordered_signals.compiled import kernel, run_split
from ordered_signals.evaluation.training import Training
from ordered_signals.evaluation.vector import kernels

SIZE = "100-225-396"
METHODS = ("bins", "ehs", "ehs2", "expectation", "potential", "distribution", "ochs", "paemd")
METHODS += ("public", "krwemd")


def training(game, spec, engine="vector", algorithm="dcfr"):
    game = osg.load_game(game)
    return Training(game, [osg.build_abstraction(game, spec)] * 2, "symmetric", engine, algorithm)


def iteration_seconds(run):
    """The mean of iterations 11 to 30."""
    run.iterate(range(1, 11))
    return seconds(lambda: run.iterate(range(11, 31))) / 20


@kernel
def touch(start, stop, values):
    piece = values[start:stop]
    for i in range(len(piece)):
        piece[i] = piece[i] * np.float32(0.5) + np.float32(1)


def floor_seconds():
    """One threaded pass over unpadded regret and average tables."""
    game = osg.load_game("numeral211")
    cells = game.flat_tree.columns @ osg.build_abstraction(game, "lossless").num_buckets
    values = np.ones(2 * cells.sum(), np.float32)
    return seconds(lambda: run_split(touch, len(values), values), 8)


def vector_share():
    """Compile the hot kernel afresh, since cached code cannot be inspected."""
    fresh = numba.njit(nogil=True, error_model="numpy", _nrt=False)(kernels.sweep.py_func)
    fresh.compile(kernels.sweep.signatures[0])
    lines = next(iter(fresh.inspect_llvm().values())).splitlines()
    arithmetic = [
        line for line in lines if any(f"= {op} " in line for op in ("fadd", "fsub", "fmul", "fdiv"))
    ]
    return sum("x float>" in line for line in arithmetic) / len(arithmetic)


def engine():
    floor, run = floor_seconds(), training("numeral211", "lossless")
    lossless = iteration_seconds(run)
    show(
        "Lossless Numeral211 iteration, in floors",
        lossless / floor,
        3.8,
        detail=f"{lossless * 1e3:.0f} ms, {floor * 1e3:.1f} ms",
    )
    show(
        "Exploitability during a solve, in iterations",
        seconds(run.exploitability, 3) / lossless,
        1.5,
    )
    strategy = run.strategy()
    del run
    measure = seconds(lambda: osg.exploitability("numeral211", strategy), 3)
    show("Exploitability of a Strategy object, in iterations", measure / lossless, 1.5)
    spec = f"ehs:{SIZE}"
    show(
        f"Iteration at {SIZE}, in lossless ones",
        iteration_seconds(training("numeral211", spec)) / lossless,
        0.5,
    )
    threads = numba.get_num_threads()
    timings = []
    for number in (1, min(2, threads)):
        numba.set_num_threads(number)
        timings.append(iteration_seconds(training("numeral211", "lossless")))
    numba.set_num_threads(threads)
    show("Speed of two threads, in one", timings[0] / timings[1], least=1.7)
    show("Share of the kernel's arithmetic that is vector code", vector_share())
    _, memory, *_, output = command("compare", "numeral211", "lossless", "--target", "5", "--json")
    show("Iterations to 5 mb/g", json.loads(output)["results"][0]["iterations"], 250)
    show("Peak memory of that solve, in GB", memory / 1000, 2.5)
    brief = ("--iterations", "3", "--json")
    command("compare", "numeral211", spec, *brief)
    show(f"Peak memory at {SIZE}, in MB", command("compare", "numeral211", spec, *brief)[1], 400)
    games = ("numeral211(ranks=6)", "numeral211(ranks=11)")
    hands = [osg.build_abstraction(game, "lossless").num_buckets[-1] for game in games]
    times = [iteration_seconds(training(game, "lossless")) for game in games]
    peaks = [command("compare", game, "lossless", *brief)[1] for game in games]
    for name, (small, large) in (("time", times), ("memory", peaks)):
        growth = 10 ** (math.log(large / small) / math.log(hands[1] / hands[0]))
        show(
            f"Ten times the hands: {name}",
            growth,
            12,
            detail=f"{hands[0]:,} to {hands[1]:,} classes",
        )


def builds():
    lossless = iteration_seconds(training("numeral211", "lossless"))
    exact = ("none", "lossless", "gameshrink", "poi", "kroi:2", "krwi:2")
    for spec in (*exact, *(f"{method}:{SIZE}" for method in METHODS)):
        timings = []
        for _ in range(2):  # the first loads the compiled code
            with empty_cache():
                timings.append(seconds(lambda: osg.build_abstraction("numeral211", spec)))  # noqa: B023
        show(
            f"Build {spec}, in lossless iterations",
            timings[1] / lossless,
            10 if spec in exact else 100,
            detail=f"{timings[1]:.2f} s",
        )
    emd_against_pot()


def emd_against_pot():
    """Pairs as paemd meets them: second-phase hands over the last phase's OCHS buckets."""
    import ot

    from ordered_signals.abstractions import emd_kmeans
    from ordered_signals.abstractions.builder import Build
    from ordered_signals.abstractions.methods.paemd import Geometry
    from ordered_signals.abstractions.spec import parse_spec

    geometry = Geometry(
        Build(osg.load_game("numeral211"), parse_spec(f"paemd:{SIZE}:ochs", 3, 0)), 2, "ochs"
    )
    ground, matrix = geometry.ground(True, 1), geometry.futures.matrix()
    matrix = matrix[np.random.default_rng(0).choice(matrix.shape[0], 60, replace=False)]
    rows = [matrix[[n]] for n in range(60)]
    pairs = [
        (a.data, b.data, ground.distances[np.ix_(a.indices, b.indices)].astype(float))
        for n, a in enumerate(rows)
        for b in rows[:n]
    ]
    threads = numba.get_num_threads()
    numba.set_num_threads(1)
    batched = seconds(emd_kmeans.EmdCentres(matrix, ground).pairwise, 5)
    numba.set_num_threads(threads)
    pot, called = (seconds(lambda: [f(*pair) for pair in pairs], 3) for f in (ot.emd2, emd))  # noqa: B023
    micro = 1e6 / len(pairs)
    detail = f"{batched * micro:.1f} us, {pot * micro:.0f} us, {matrix.nnz / 60:.0f} atoms"
    show(
        "Exact EMD inside the clustering, times POT's speed", pot / batched, least=10, detail=detail
    )
    show("Exact EMD called from Python, times POT's speed", pot / called)


def iterations_to(target, step, measure):
    for iteration in count(1):
        step()
        if iteration % 10 == 0 and measure() <= target:
            return iteration
    raise AssertionError


def repeat(step, times):
    for _ in range(times):
        step()


def openspiel():
    leduc = pyspiel.load_game("leduc_poker")
    solver = pyspiel.CFRPlusSolver(leduc)
    needed = iterations_to(
        1e-3,
        solver.evaluate_and_update_policy,
        lambda: pyspiel.exploitability(leduc, solver.tabular_average_policy()),
    )
    theirs = seconds(
        lambda: repeat(pyspiel.CFRPlusSolver(leduc).evaluate_and_update_policy, needed)
    )
    ours = seconds(lambda: osg.evaluate("leduc", target=1e-3), 5)
    show(
        "Leduc to 0.001 chips, times C++ CFR+'s speed",
        theirs / ours,
        least=100,
        detail=f"{ours * 1e3:.0f} ms with its checks, {theirs:.2f} s without",
    )
    lite_efg(leduc, ours)
    sampler = pyspiel.ExternalSamplingMCCFRSolver(leduc)
    theirs = seconds(lambda: repeat(sampler.run_iteration, 10_000), 3) / 10_000
    ours = (
        seconds(lambda: osg.solve("leduc", iterations=500_000, algorithm="es-mccfr"), 3) / 500_000
    )
    show(
        "External-sampling MCCFR on Leduc, times C++'s speed",
        theirs / ours,
        least=10,
        detail=f"{1 / ours:,.0f} a second",
    )
    from open_spiel.python.games import kuhn_poker  # noqa: F401

    ours, theirs = (
        min(action_seconds(name) for _ in range(3))
        for name in ("ordered_kuhn", "python_kuhn_poker")
    )
    show("Random Kuhn play per action, in python_kuhn_poker's time", ours / theirs, 1)


def lite_efg(leduc, ours):
    try:
        import LiteEFG
        from LiteEFG.baselines import DCFR
    except ImportError:
        print("LiteEFG is not installed, so it is left out")
        return

    def start():
        environment, graph = LiteEFG.OpenSpielEnv(leduc, traverse_type="Enumerate"), DCFR.graph()
        environment.set_graph(graph)
        return environment, graph

    environment, graph = start()
    needed = iterations_to(
        1e-3,
        lambda: graph.update_graph(environment),
        lambda: sum(environment.exploitability(graph.current_strategy("average-iterate"))) / 2,
    )
    environment, graph = start()
    theirs = seconds(lambda: repeat(lambda: graph.update_graph(environment), needed))
    show(
        "Leduc to 0.001 chips, times LiteEFG's DCFR's speed",
        theirs / ours,
        least=1,
        detail=f"{needed} iterations",
    )


def action_seconds(name):
    game, rng, actions = pyspiel.load_game(name), random.Random(0), 0
    start = time.perf_counter()
    for _ in range(5000):
        state = game.new_initial_state()
        while not state.is_terminal():
            if state.is_chance_node():
                state.apply_action(rng.choice(state.chance_outcomes())[0])
            else:
                state.apply_action(rng.choice(state.legal_actions()))
            actions += 1
        state.returns()
    return (time.perf_counter() - start) / actions


def startup():
    base = min(child("-c", "import pyspiel, numba")[0] for _ in range(5))
    ours = min(child("-c", "import ordered_signals")[0] for _ in range(5))
    show(
        "import ordered_signals, in imports of pyspiel and numba",
        ours / base,
        2,
        detail=f"{ours:.2f} s",
    )
    show("--help, in the same", min(command("--help")[0] for _ in range(5)) / base, 2)
    with tempfile.TemporaryDirectory() as folder, empty_cache():
        first = command("compare", "leduc", "lossless", "poi", NUMBA_CACHE_DIR=folder)[0]
    show("First Leduc compare, with compiling, in seconds", first, 15)


def holdem():
    command("build", "limit_holdem(ranks=6,suits=2)", "kroi:3")  # compile
    for spec, limit in (("poi", 30), ("kroi:3", 300)):
        with empty_cache():
            taken, memory, *_ = command("build", "limit_holdem", spec)
        show(f"Hold'em {spec} from an empty cache, in seconds", taken, limit)
        show("  its peak memory, in GB", memory / 1000, 4)
    with empty_cache() as folder:
        command("build", "limit_holdem", "ehs:169-5000-5000-5000", "-o", f"{folder}/ehs.osg")
        saved = osg.load_abstraction(f"{folder}/ehs.osg")
        cards = (
            np.random.default_rng(0)
            .permuted(np.tile(np.arange(52, dtype=np.int16), (10**6, 1)), axis=1)[:, :7]
            .copy()
        )
        show(
            "River lookups from a file, in millions a second",
            1 / seconds(lambda: saved.buckets(cards), 3),
            least=2,
        )
        memory = command("compare", "flop_holdem", "lossless", "--iterations", "3", "--json")[1]
    show("Lossless Flop Hold'em, peak memory in GB", memory / 1000, 4)


if __name__ == "__main__":
    sections = {each.__name__: each for each in (engine, builds, openspiel, startup, holdem)}
    chosen = sys.argv[1:] or list(sections)[:-1]
    if not set(chosen) <= set(sections):
        sys.exit(__doc__)
    for name in chosen:
        with empty_cache():
            sections[name]()
