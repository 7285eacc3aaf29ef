"""Policies as batched functions, and solves that start from a strategy."""

from functools import partial

import numpy as np
import pytest
from helpers import SMALL, SUITED, openspiel_exploitability, seen_by

import ordered_signals as osg
from ordered_signals.evaluation import batched
from ordered_signals.evaluation.suit_names import renamed


def network(betting, actions, cards, suits=1):
    """With `suits` it sees only ranks."""
    inputs = np.sin((cards // suits + 1) @ np.arange(1, cards.shape[1] + 1) + len(betting))
    weights = np.exp(np.outer(inputs, np.array(actions) + 1))
    return weights / weights.sum(axis=1, keepdims=True)


class StateByState:
    def __init__(self, function):
        self.function = function

    def action_probabilities(self, state):
        own, board = seen_by(state, state.current_player())
        actions = state.legal_actions()
        row = self.function(state.node.text, actions, np.array([own + board]))[0]
        return dict(zip(actions, row.tolist(), strict=True))


@pytest.mark.parametrize("name", ["leduc", SUITED, "dice", "stud", "kuhn(players=3)"])
def test_a_function_that_tells_suits_apart_gets_openspiels_grade(name):
    game = osg.load_game(name)
    expected = openspiel_exploitability(game, StateByState(network))
    strategy = osg.Strategy.from_function(game, network)
    assert osg.exploitability(game, strategy) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("suits", "spec"), [(2, (9, 30)), (1, (15, 60))])
def test_in_a_large_game_suits_are_told_apart_only_if_it_does(suits, spec, monkeypatch):
    monkeypatch.setattr(batched, "_FEW_ROWS", 0)
    monkeypatch.setattr(batched, "HANDS_PER_CALL", 7)
    game, function = osg.load_game(SUITED), partial(network, suits=suits)
    strategy = osg.Strategy.from_function(game, function)
    strategy.save("f.strategy")
    assert strategy.plays[0].abstraction.num_buckets == spec
    expected = openspiel_exploitability(game, StateByState(function))
    assert osg.grade(game, "f.strategy").exploitability == pytest.approx(expected, abs=1e-5)


def test_alike_asks_about_the_rows_of_hands_alone():
    asked = set()

    def spy(betting, actions, cards):
        asked.update(map(tuple, cards.tolist()))
        return network(betting, actions, cards)

    osg.Strategy.from_function(SMALL, spy, suits="alike")
    assert asked == {tuple(row) for p in range(3) for row in osg.hands(SMALL, p).cards.tolist()}


def test_a_renamed_hand_is_another_of_its_class_with_each_deal_in_order():
    game = osg.load_game("flop_holdem(ranks=5)")
    cards, lossless = osg.hands(game, 1).cards, osg.build_abstraction(game, "lossless")
    others = renamed(game.space, 1, cards, np.random.default_rng(0))
    assert np.array_equal(lossless.buckets(others), np.arange(len(cards)))
    assert (np.diff(others)[:, [0, 2, 3]] > 0).all() and (others != cards).any(axis=1).mean() > 0.8


def test_too_much_is_refused_with_its_number(monkeypatch):
    with pytest.raises(osg.TooLargeError, match=r"[\d,]{9,} calls on [\d,]{15,} hands"):
        osg.Strategy.from_function("limit_holdem", lambda *_: pytest.fail("asked"))
    monkeypatch.setattr(batched, "_FEW_ROWS", 0)
    monkeypatch.setattr(batched, "MAX_ROWS", 1_000_000)
    with pytest.raises(osg.TooLargeError, match=r'tells suits apart.*suits="alike"'):
        osg.Strategy.from_function(SMALL, network)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda rows: rows.T, r"Expected probabilities of shape \(6, 2\)"),
        (lambda rows: None, "gave None at the start"),
        (np.log, "none below 0"),
        (lambda rows: 2 * rows, "sum of 1"),
        (lambda rows: rows * np.nan, "nan"),
    ],
)
def test_what_is_no_probability_is_refused(spoil, cause):
    with pytest.raises(osg.InputError, match=cause):
        osg.Strategy.from_function("leduc", lambda *question: spoil(network(*question)))


@pytest.mark.parametrize("mode", ["symmetric", "asymmetric"])
@pytest.mark.parametrize(
    ("algorithm", "iterations"),
    [
        ("dcfr", 10),
        ("cfr+", 10),
        ("pcfr+", 10),
        ("cfr-br", 10),
        ("pcs", 30_000),
        ("es-mccfr", 20_000),
    ],
)
def test_a_warm_start_from_coarser_buckets_is_well_ahead(algorithm, iterations, mode):
    start = osg.solve(SMALL, "distribution:10-30-50", iterations=50)
    options = {"algorithm": algorithm, "iterations": iterations}
    cold, warm = (osg.evaluate(SMALL, "kroi:2", mode, start=s, **options) for s in (None, start))
    assert warm.exploitability < 0.7 * cold.exploitability


@pytest.mark.parametrize("name", ["leduc", "dice", "stud", SUITED])
def test_it_first_plays_the_start_and_still_converges(name):
    start = osg.solve(name, "ehs:2", iterations=30)
    first = osg.solve(name, iterations=1, start=start)
    for phase in range(
        start.game.signals.num_phases
    ):  # the second seat's average is taken before any update
        played, given = (osg.action_values(each, 1, phase) for each in (first, start))
        is_reached = given.reach > 0
        assert played.probabilities[is_reached] == pytest.approx(
            given.probabilities[is_reached], abs=1e-4
        )
    assert osg.evaluate(name, start=start).exploitability < 0.005


def test_a_start_is_part_of_the_run(run):
    osg.solve("leduc", "poi").save("poi.strategy")
    osg.solve("leduc", iterations=5, start="poi.strategy", checkpoint="c.osg")
    with pytest.raises(osg.InputError, match="another run"):
        osg.solve("leduc", iterations=9, start=osg.opponent("leduc", "caller"), checkpoint="c.osg")
    words = ("solve", "leduc", "lossless", "-o", "s.strategy", "--start", "poi.strategy")
    assert "--start poi.strategy" in run(*words)
    assert "cannot start" in run(*words, "--algorithm", "lp", code=2)
    with pytest.raises(osg.InputError):
        osg.solve("kuhn", start="poi.strategy")
