"""The vector engine on Numeral211: time against the memory floor, threads and growth."""

import json
import math

import numba
import numpy as np
from timing import command, seconds, show

import ordered_signals as osg
from ordered_signals.evaluation.runs.training import Training
from ordered_signals.evaluation.solvers.catalogue import DCFR
from ordered_signals.runtime.compiled import kernel
from ordered_signals.runtime.threads import run_split

SIZE = "100-225-396"


def training(game, spec):
    game = osg.load_game(game)
    return Training(game, [osg.build_abstraction(game, spec)] * 2, "symmetric", DCFR)


def iteration_seconds(run):
    """The mean of iterations 61 to 80, when the kernels have been unrolled."""
    run.iterate(range(1, 61))
    return seconds(lambda: run.iterate(range(61, 81))) / 20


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


def engine():
    floor, run = floor_seconds(), training("numeral211", "lossless")
    lossless = iteration_seconds(run)
    show(
        "Lossless Numeral211 iteration, in floors",
        lossless / floor,
        detail=f"{lossless * 1e3:.0f} ms, {floor * 1e3:.1f} ms",
    )
    show("Exploitability during a solve, in iterations", seconds(run.exploitability, 3) / lossless)
    strategy = run.strategy()
    del run
    measure = seconds(lambda: osg.exploitability("numeral211", strategy), 3)
    show("Exploitability of a Strategy object, in iterations", measure / lossless)
    spec = f"ehs:{SIZE}"
    show(
        f"Iteration at {SIZE}, in lossless ones",
        iteration_seconds(training("numeral211", spec)) / lossless,
    )
    threads = numba.get_num_threads()
    timings = []
    for number in (1, min(2, threads)):
        numba.set_num_threads(number)
        timings.append(iteration_seconds(training("numeral211", "lossless")))
    numba.set_num_threads(threads)
    show("Speed of two threads, in one", timings[0] / timings[1])
    _, memory, *_, output = command("compare", "numeral211", "lossless", "--target", "5", "--json")
    show("Iterations to 5 mb/g", json.loads(output)["results"][0]["iterations"])
    show("Peak memory of that solve, in GB", memory / 1000)
    brief = ("--iterations", "3", "--json")
    command("compare", "numeral211", spec, *brief)
    show(f"Peak memory at {SIZE}, in MB", command("compare", "numeral211", spec, *brief)[1])
    games = ("numeral211(ranks=6)", "numeral211(ranks=11)")
    hands = [osg.build_abstraction(game, "lossless").num_buckets[-1] for game in games]
    times = [iteration_seconds(training(game, "lossless")) for game in games]
    peaks = [command("compare", game, "lossless", *brief)[1] for game in games]
    for name, (small, large) in (("time", times), ("memory", peaks)):
        growth = 10 ** (math.log(large / small) / math.log(hands[1] / hands[0]))
        show(f"Ten times the hands: {name}", growth, detail=f"{hands[0]:,} to {hands[1]:,} classes")
