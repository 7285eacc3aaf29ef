"""Each update rule, step by step, against a plain NumPy solver with the published formulas."""

from collections import defaultdict

import numpy as np
import pytest
from plain import Plain

import ordered_signals as osg
from ordered_signals.evaluation.engine import Play
from ordered_signals.evaluation.engine.weights import to_lanes
from ordered_signals.evaluation.solvers.base import Job
from ordered_signals.evaluation.solvers.catalogue import by_engine
from ordered_signals.evaluation.solvers.cfr import VectorSolver

GAME = (
    "poker(ranks=4,suits=2,hole_cards=1,board_cards=0/1,ante=7,bets=11/29,max_bets=2,ranking=pairs)"
)


def dcfr(alpha, beta, gamma):
    def step(t, regret, gain):
        total = regret + gain
        total *= np.where(total > 0, t**alpha / (t**alpha + 1), t**beta / (t**beta + 1))
        return total, total, t**gamma

    return step


def dcfr_plus(t, regret, gain):
    regret = np.maximum(t**1.5 / (t**1.5 + 1) * regret + gain, 0)
    return regret, regret, t**4


def pcfr_plus(t, regret, gain):
    regret = np.maximum(regret + gain, 0)
    return regret, regret + gain, t**2


def plain_steps(plain, step, start):
    """Yield the averages after each iteration. As in the engine, a pass adds to the opponent's."""
    regrets, played, average = {}, {}, defaultdict(float)
    pairs, boards = plain.pairs(()), plain.space.deck.size - 2

    def chances(node, board):
        weights = np.maximum(played.get((node, board), start(node, board)), 0)
        weights[~weights.any(axis=1)] = 1
        return weights / weights.sum(axis=1, keepdims=True)

    def seen(node, board, values, reach):
        mix, key = chances(node, board), (node, board)
        if plain.tree.nodes[node].player == player:
            gain = (
                (values - (mix * values).sum(axis=1, keepdims=True)) / pairs / boards ** len(board)
            )
            regrets[key], played[key], _ = step(t, regrets.get(key, start(*key)), gain)
        else:
            average[key] += step(t, 0, np.zeros(1))[2] * reach[:, None] * mix

    for t in range(1, 13):  # noqa: B007
        for player in range(2):
            plain.values(player, 0, (), np.ones(len(plain.holes)), chances, seen)
        yield average


def from_random_regrets(game, algorithm):
    """From zero, exact ties would be broken by rounding. Return a solver, and its regrets."""
    sight, rng = osg.build_abstraction(game, "none"), np.random.default_rng(0)
    solver, plays = VectorSolver(Job(game, [sight] * 2, (0, 1), by_engine(algorithm)["vector"])), []
    for player, learner in enumerate(solver.learners):
        shapes = zip(sight.num_buckets, game.flat_tree.columns[player], strict=True)
        plays.append(Play(sight, [rng.random(shape, np.float32) for shape in shapes]))
        for phase, names in enumerate(solver.orders[player].names):
            (rows,) = to_lanes(
                player, learner.weights.blocks[phase], plays[-1].tables[phase][names]
            )
            for numbers in [learner.weights, learner.memory][: learner.schedule.rule.num_numbers]:
                numbers.arrays[phase][0][:] = rows
    return solver, osg.Strategy(game, plays)


@pytest.mark.parametrize(
    ("algorithm", "step"),
    [
        ("dcfr", dcfr(1.5, 0, 2)),
        ("dcfr:0.5-1-4", dcfr(0.5, 1, 4)),
        ("dcfr:2--1-20", dcfr(2, -1, 20)),  # its weights pass 2^64
        ("dcfr+", dcfr_plus),
        ("pcfr+", pcfr_plus),
    ],
)
def test_each_step_is_the_published_one(algorithm, step):
    plain = Plain(osg.load_game(GAME))
    solver, start = from_random_regrets(plain.game, algorithm)
    for t, average in enumerate(plain_steps(plain, step, plain.of_strategy(start)), 1):
        solver.iterate(range(t, t + 1))
        ours = plain.of_strategy(solver.strategy([solver] * 2))
        for (node, board), weights in average.items():
            totals = weights.sum(axis=1, keepdims=True)
            error = np.abs(ours(node, board) * totals - weights)
            assert error.max() < 1e-3 * step(t, 0, np.zeros(1))[2], (t, node, board)


def test_the_usual_exponents_are_dcfr_and_the_limits_are_cfr_plus():
    def curve(algorithm):
        return osg.evaluate("leduc", algorithm=algorithm, iterations=30).curve

    assert curve("dcfr:1.5-0-2") == curve("dcfr") != curve("dcfr:1.5-0-3")
    assert curve("dcfr:inf--inf-1") == curve("cfr+")


def test_a_users_rule_runs_resumes_and_is_told_from_its_namesake(run):
    def register(keep):
        def update(gain, regret, kept):
            return np.maximum(kept * regret + gain, 0)

        osg.register_algorithm("mine", osg.UpdateRule(update, lambda t: t**4, lambda t: [keep(t)]))

    register(lambda t: t**1.5 / (t**1.5 + 1))
    osg.solve("leduc", algorithm="mine", iterations=5, checkpoint="run.checkpoint")
    resumed = osg.evaluate("leduc", iterations=20, checkpoint="run.checkpoint")
    assert resumed.algorithm == "mine"
    assert resumed.value == osg.evaluate("leduc", algorithm="dcfr+", iterations=20).value
    assert "by mine on" in run("compare", "leduc", "lossless", "--algorithm", "mine")
    register(lambda t: 1)
    with pytest.raises(osg.InputError, match="another run"):
        osg.solve("leduc", iterations=30, checkpoint="run.checkpoint")


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: osg.UpdateRule(lambda gain, regret: max(regret + gain, 0)), "np.maximum"),
        (lambda: osg.UpdateRule(lambda gain, regret: np.exp(gain)), "exp"),
        (lambda: osg.UpdateRule(lambda gain, one, other: gain), "returns 1 numbers and takes 2"),
        (lambda: osg.UpdateRule(lambda gain: gain), "Cannot compile"),
        (lambda: osg.register_algorithm("dcfr", osg.UpdateRule(lambda g, r: r + g)), "taken"),
        (lambda: osg.register_algorithm("other", lambda g, r: r + g), "no rule"),
        (lambda: osg.solve("leduc", algorithm="dcfr:1-2"), "three exponents"),
        (lambda: osg.solve("leduc", algorithm="dcfr:1-0-99"), "20"),
        (lambda: osg.solve("leduc", algorithm="dcrf"), "Did you mean"),
        (lambda: osg.solve("leduc", engine="openspiel", algorithm="pcfr+"), "has no pcfr"),
    ],
)
def test_a_bad_rule_or_name_is_refused(attempt, cause):
    with pytest.raises(osg.InputError, match=cause):
        attempt()


def test_a_rule_whose_numbers_overflow_is_refused():
    osg.register_algorithm("wild", osg.UpdateRule(lambda gain, regret: regret * 1e30 + gain))
    with pytest.raises(osg.InputError, match=r"wild.*finite"):
        osg.solve("leduc", algorithm="wild", iterations=9)
