"""Leaks, against OpenSpiel's best response taken apart state by state."""

import csv
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from helpers import SUITED, decisions, random_policy
from matplotlib.image import imread
from open_spiel.python.algorithms.best_response import BestResponsePolicy

import ordered_signals as osg

FLOPS = "poker(ranks=5,suits=3,hole_cards=2,board_cards=0/2/1,ante=1,bets=1/2/2,max_bets=1)"
SPLITS = ("phase", "line", "bucket", "hand")


def openspiel_shares(game, policy):
    """Yield a state of each information set, with its share and each action's value."""
    responses = [BestResponsePolicy(game, player, policy) for player in (0, 1)]
    worth, examples = defaultdict(float), {}
    for state, chance, reach in decisions(game, policy):
        player, key = state.current_player(), state.information_state_string()
        values = [responses[player].q_value(state, action) for action in state.legal_actions()]
        worth[key] += chance * reach.prod() * np.array(values)
        examples[key] = state
    for key, state in examples.items():
        chances = policy.action_probabilities(state)
        mix = np.array([chances.get(action, 0) for action in state.legal_actions()])
        yield state, (worth[key].max() - worth[key] @ mix) / 2, worth[key]


def shares(leaks, *fields):
    return {tuple(getattr(leak, name) for name in fields): leak.share for leak in leaks}


def assert_alike(found, expected):
    for key in found.keys() | expected.keys():
        assert found.get(key, 0) == pytest.approx(expected.get(key, 0), abs=1e-5), key


@pytest.mark.parametrize(
    "name", ["kuhn", "leduc", SUITED, "dice", "stud", "leduc(ranks=2,stack=4)"]
)
def test_lines_and_phases_have_openspiels_shares(name):
    game = osg.load_game(name)
    policy, lines, phases = random_policy(game, 3), defaultdict(float), defaultdict(float)
    for state, share, _ in openspiel_shares(game, policy):
        lines[state.current_player(), state.node.text] += share
        phases[state.node.phase,] += share
    assert_alike(shares(osg.leaks(game, policy, "line"), "player", "line"), lines)
    assert_alike(shares(osg.leaks(game, policy), "phase"), phases)


@pytest.mark.parametrize("name", ["leduc", SUITED, "dice"])
@pytest.mark.parametrize("by", ["bucket", "hand"])
def test_buckets_and_hands_have_openspiels_shares(name, by):
    game = osg.load_game(name)
    strategy, expected = osg.solve(game, "ehs:2", iterations=20), defaultdict(float)
    sight = osg.build_abstraction(game, "ehs:2" if by == "bucket" else "lossless")
    for state, share, _ in openspiel_shares(game, strategy):
        player, phase = state.current_player(), state.node.phase
        bucket = sight.bucket_of(game.signals.observe(tuple(state.signal), player), player, phase)
        expected[phase, bucket, None if by == "bucket" else player] += share
    found = {}
    for leak in osg.leaks(game, strategy, by):
        bucket = leak.bucket if by == "bucket" else sight.bucket(leak.hand)
        found[leak.phase, bucket, leak.player] = leak.share
    assert_alike(found, expected)


def test_an_example_names_the_best_action_where_the_hand_loses_most():
    game = osg.load_game("leduc")
    policy, worst = random_policy(game, 5), {}
    for state, _, worth in sorted(openspiel_shares(game, policy), key=lambda each: each[1]):
        player = state.current_player()
        hand = game.signals.describe(game.signals.observe(tuple(state.signal), player))
        worst[player, hand] = state.node.text, state.legal_actions()[worth.argmax()]
    actions = {"fold": 0, "check": 1, "call": 1, "bet": 2, "raise": 2}
    leaks = osg.leaks(game, policy, "hand")
    assert len(leaks) == 2 * (6 + 30)
    for leak in leaks:
        (example,) = leak.examples
        assert (example.betting, actions[example.better]) == worst[leak.player, leak.hand]


@pytest.mark.parametrize("by", SPLITS)
@pytest.mark.parametrize("boards", [None, 8])
@pytest.mark.parametrize("player", ["solved", "raiser"])
def test_shares_are_ordered_never_negative_and_add_up_to_the_grade(by, boards, player):
    strategy = osg.solve(FLOPS, "ehs:4-8-8", iterations=40) if player == "solved" else player
    found, grade = osg.leaks(FLOPS, strategy, by, boards), osg.grade(FLOPS, strategy, boards)
    parts = [leak.share for leak in found]
    assert parts == sorted(parts, reverse=True) and parts[-1] >= 0
    assert sum(parts) == pytest.approx(grade.exploitability, rel=1e-4)
    assert found.grade.interval == pytest.approx(grade.interval, rel=1e-4)
    assert found.grade.exact == (boards is None)


def test_a_leaks_examples_are_members_of_its_bucket():
    strategy, lossless = (
        osg.solve("leduc", iterations=5),
        osg.build_abstraction("leduc", "lossless"),
    )
    for leak in osg.leaks("leduc", strategy, "bucket"):
        members = strategy.plays[0].abstraction.members(leak.phase, leak.bucket)
        assert lossless.buckets(members.cards).tolist() == [lossless.bucket(leak.examples[0].hand)]


def test_the_command_prints_and_writes_them(run):
    found = run("grade", "leduc", "uniform", "--by", "phase", "--json")
    assert [leak["phase"] for leak in found["leaks"]] == [1, 0]
    assert sum(leak["share"] for leak in found["leaks"]) == pytest.approx(2.373611)  # OpenSpiel's
    assert "should raise" in run("grade", "leduc", "uniform", "--by", "line", "--out", "found")
    rows = list(csv.DictReader(Path("found/leaks.csv").read_text().splitlines()))
    assert sum(float(row["mb_per_game"]) for row in rows) == pytest.approx(2373.611)
    assert imread("found/leaks.png").std() > 0.05


def test_what_cannot_be_split_is_refused():
    with pytest.raises(osg.InputError, match="phase"):
        osg.leaks("leduc", "uniform", "street")
    with pytest.raises(osg.InputError, match="two players"):
        osg.leaks("kuhn(players=3)", "uniform")
