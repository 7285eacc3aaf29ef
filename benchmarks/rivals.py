"""Solving and playing Leduc and Kuhn, against OpenSpiel's own code and LiteEFG."""

import random
import time
from itertools import count

import pyspiel
from timing import seconds, show

import ordered_signals as osg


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
        detail=f"{1 / ours:,.0f} a second",
    )
    from open_spiel.python.games import kuhn_poker  # noqa: F401

    ours, theirs = (
        min(action_seconds(name) for _ in range(3))
        for name in ("ordered_kuhn", "python_kuhn_poker")
    )
    show("Random Kuhn play per action, in python_kuhn_poker's time", ours / theirs)


def many_seats():
    sampler = pyspiel.ExternalSamplingMCCFRSolver(pyspiel.load_game("leduc_poker(players=3)"))
    theirs = seconds(lambda: repeat(sampler.run_iteration, 10_000), 3) / 10_000
    ours = seconds(lambda: osg.solve("leduc(players=3)", algorithm="es-mccfr"), 2) / 1_000_000
    name = "External sampling on three-player Leduc, times C++'s speed"
    show(name, theirs / ours, detail=f"{1 / ours:,.0f} a second")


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
