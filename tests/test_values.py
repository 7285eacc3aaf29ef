"""Hands, decisions and values as arrays, against OpenSpiel's own walk of the tree."""

import csv
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from helpers import SMALL, SUITED, decisions, random_policy, seen_by
from open_spiel.python.algorithms.expected_game_score import policy_value

import ordered_signals as osg
from ordered_signals.evaluation.inside import values
from ordered_signals.evaluation.policies.recognition import admitted
from ordered_signals.evaluation.policies.tabulate import as_strategy

THREE_PHASES = "poker(ranks=3,suits=2,hole_cards=1,board_cards=0/1/1,ante=1,bets=1/2/2,max_bets=1)"
NO_LIMIT = "leduc(ranks=2,stack=4,bet_sizes=0.5/allin)"
GAMES = ["kuhn", "leduc", SUITED, NO_LIMIT, "dice", "stud"]


def openspiel_values(game, policy):
    """Map each player, betting and observation to its actions' values."""
    found = defaultdict(lambda: [0.0, 0.0])
    for state, chance, reach in decisions(game, policy):
        player = state.current_player()
        worth = [policy_value(state.child(a), [policy] * 2)[player] for a in state.legal_actions()]
        entry = found[player, state.node.text, *seen_by(state, player)]
        entry[0] += chance * reach[1 - player]
        entry[1] += chance * reach[1 - player] * np.array(worth)
    return {key: sums / met if met else np.nan * sums for key, (met, sums) in found.items()}


@pytest.mark.parametrize("name", [*GAMES, pytest.param(THREE_PHASES, marks=pytest.mark.slow)])
def test_a_decision_has_openspiels_values_and_ranges(name):
    game = osg.load_game(name)
    strategy = as_strategy(*admitted(game, random_policy(game, 1)))
    expected, points = openspiel_values(game, strategy), defaultdict(list)
    for state, _, reach in decisions(game, strategy):
        points[state.node.text, seen_by(state, state.current_player())[1]].append((state, reach))
    for (betting, board), group in list(points.items())[:: 1 + len(points) // 40]:
        here = strategy.decision(betting, " ".join(map(game.signals.outcome_name, board)))
        rows = {tuple(cards): row for row, cards in enumerate(here.cards.tolist())}
        assert here.exact and not here.margins.any()
        for state, reach in group:
            own = seen_by(state, here.player)[0]
            truth = expected[here.player, betting, own, board]
            assert here.values[rows[own]] == pytest.approx(truth, abs=1e-4)
            chances = strategy.action_probabilities(state)
            assert here.probabilities[rows[own]] == pytest.approx(
                [chances[a] for a in here.actions]
            )
            for player in (0, 1):
                if (row := rows.get(seen_by(state, player)[0])) is not None:
                    assert here.ranges[player, row] == pytest.approx(reach[player], abs=1e-6)


@pytest.mark.parametrize("name", ["leduc", SUITED, THREE_PHASES, NO_LIMIT, "dice"])
@pytest.mark.parametrize("player", ["solved", "raiser"])
def test_a_whole_phase_has_openspiels_values(name, player):
    game = osg.load_game(name)
    policy = (
        osg.solve(game, "poi", iterations=9) if player == "solved" else osg.opponent(game, player)
    )
    expected = openspiel_values(game, policy)
    for seat in (0, 1):
        for phase in range(game.signals.num_phases):
            found, hands = osg.action_values(policy, seat, phase), osg.hands(game, phase, seat)
            assert found.values.shape == (len(hands), len(found.columns))
            truth = {
                (betting, own + board): worth
                for (acting, betting, own, board), worth in expected.items()
                if acting == seat
            }
            for betting in {column.betting for column in found.columns}:
                columns = [n for n, each in enumerate(found.columns) if each.betting == betting]
                rows = np.array([truth[betting, tuple(cards)] for cards in hands.cards.tolist()])
                np.testing.assert_allclose(found.values[:, columns], rows, atol=1e-4)


def test_a_decisions_value_is_the_mix_of_its_actions_and_the_first_is_the_games():
    strategy = osg.solve(SMALL, "ehs:5", iterations=20)
    actions, points = (f(strategy, 0, 0) for f in (osg.action_values, osg.decision_values))
    first = [n for n, column in enumerate(actions.columns) if not column.betting]
    mixed = (actions.values * actions.probabilities)[:, first].sum(axis=1)
    assert points.values[:, 0] == pytest.approx(mixed, abs=1e-4)
    value = osg.expected_value(SMALL, strategy)
    assert osg.hands(SMALL, 0).chances @ mixed == pytest.approx(value, abs=1e-4)


def test_the_whole_range_is_met_where_the_opponent_never_goes():
    """Kuhn's caller never bets. Against its whole range, calling wins 2 from each lower card."""
    caller = osg.opponent("kuhn", "caller")
    reached, whole = (osg.decision_values(caller, 1, 0, whole_range=w) for w in (False, True))
    (column,) = (n for n, each in enumerate(whole.columns) if each.betting == "r")
    assert np.isnan(reached.values[:, column]).all()
    assert whole.values[:, column].tolist() == pytest.approx([-2, 0, 2])


def test_sampled_values_say_so_and_their_intervals_cover(monkeypatch):
    strategy = osg.solve(SMALL, "ehs:5", iterations=20)
    exact = strategy.decision().values
    monkeypatch.setattr(values, "EXACT_SECONDS", 0)
    here = strategy.decision()
    assert not here.exact and here.margins[:, -1].min() > 0
    assert np.mean(abs(here.values - exact) <= here.margins + 1e-5) > 0.8


@pytest.mark.parametrize("name", ["leduc", SUITED, THREE_PHASES, "dice", "stud"])
def test_hands_and_members_have_the_chances_of_the_deal(name):
    game = osg.load_game(name)
    signals, poi, lossless = (
        game.signals,
        *(osg.build_abstraction(game, s) for s in ("poi", "lossless")),
    )
    for player in (0, 1):
        for phase in range(signals.num_phases):
            classes, buckets = defaultdict(float), defaultdict(float)
            for signal, chance in signals.enumerate(signals.draws[phase]):
                seen = signals.observe(signal, player)
                classes[lossless.bucket_of(seen, player, phase)] += chance
                buckets[poi.bucket_of(seen, player, phase)] += chance
            chances = osg.hands(game, phase, player).chances
            assert chances == pytest.approx([classes[each] for each in sorted(classes)])
            for bucket, chance in buckets.items():
                assert poi.members(phase, bucket, player).chances.sum() == pytest.approx(chance)


def test_members_are_in_their_bucket():
    ehs = osg.build_abstraction(SMALL, "ehs:4")
    for phase in range(3):
        parts = [ehs.members(phase, bucket) for bucket in range(4)]
        assert [set(ehs.buckets(part.cards)) for part in parts] == [{0}, {1}, {2}, {3}]
        assert sum(map(len, parts)) == len(osg.hands(SMALL, phase))


def test_what_is_out_of_range_or_too_large_is_refused():
    strategy = osg.solve("leduc", iterations=1)
    for call, cause in (
        (lambda: osg.hands("leduc", 2), "phase"),
        (lambda: osg.action_values(strategy, 2, 0), "player"),
        (lambda: osg.action_values("my.strategy", 0, 0), "load_strategy"),
        (lambda: strategy.plays[0].abstraction.members(0, 3), "bucket"),
        (lambda: osg.hands("limit_holdem", 3), "2,428,287,420 classes"),
        (lambda: osg.solve("kuhn(players=3)", iterations=1).decision().values, "two players"),
    ):
        with pytest.raises(osg.InputError, match=cause):
            call()


def test_show_has_the_values_and_the_opponents_range(run):
    strategy = osg.solve("leduc", iterations=30)
    strategy.save("my.strategy")
    here, words = strategy.decision("rc/r", "Ks"), ("show", "my.strategy", "rc/r", "--board", "Ks")
    hands = run(*words, "--json")["hands"]
    assert [hand["values"] for hand in hands] == here.values.tolist()
    assert [hand["opponents"][0] for hand in hands] == here.ranges[0].tolist()
    assert f"{here.values[0, 2]:.2f}" in run(*words, "--out", "here.csv")
    rows = list(csv.DictReader(Path("here.csv").read_text().splitlines()))
    assert float(rows[0]["EV raise"]) == here.values[0, 2]
    assert "EV" not in run(*words, "--no-values")
