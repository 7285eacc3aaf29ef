"""The vector engine on Numeral211: time against the memory floor, threads and growth."""

import json
import math

import numba
import numpy as np
from timing import command, seconds, show

import ordered_signals as osg
from ordered_signals.evaluation.runs.training import Training
from ordered_signals.evaluation.vector import kernels
from ordered_signals.runtime.compiled import kernel, run_split

SIZE = "100-225-396"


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
    fresh.compile(kernels.sweep.signatures[-1])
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
