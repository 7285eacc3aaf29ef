"""Spots, against OpenSpiel's own algorithms, brute force and poker theory."""

import pickle
from collections import defaultdict
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pyspiel
import pytest
from helpers import (
    brute_force_outcomes,
    decisions,
    openspiel_exploitability,
    random_policy,
    seen_by,
    tiny_spot,
)
from open_spiel.python.algorithms import expected_game_score
from test_leaks import assert_alike, openspiel_shares, shares

import ordered_signals as osg

RIVER = {"board": "Ks7d2cTh5s", "pot": 100, "stack": 100, "bet_sizes": "allin"}
TINY = {
    "turn": {},
    "river": {"board": "AsKhQh", "ranges": ("AA,JJ,KQ,AJ:0.2", "AJ,KJ,QJ:0.7")},
    "odd pot, unequal stacks": {"pot": 5, "stack": 0, "stacks": [3, 8]},
    "limit, three phases": {
        **{"stack": 0, "bet_sizes": "all", "bets": [1, 2, 2], "max_bets": 1, "hole_cards": 1},
        **{"board_cards": "0/1/1/1", "board": "Js", "ranges": ("A,Q:0.5", "K,Qh,Jh:0.3")},
    },
    "suits alike": {
        **{"suits": 3, "ranks": 3, "rank_names": "QKA", "board": "AsKs"},
        "ranges": ("QQ,AK:0.5", "KQ,AQs:0.25"),
    },
    "three hole cards": {
        **{"hole_cards": 3, "board_cards": "0/1/1", "board": "As"},
        "ranges": ("AhKsKh,QsQhJs:0.5,KsQsJs", "KhQhJh,AhQhJs:0.4,KsKhJh,AhKhJh"),
    },
    "before the flop": {"board": "", "board_cards": "0/1", "ranges": ("AA,KQs", "AK,QJs:0.5")},
}


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=pytest.mark.slow) if "limit" in n else n for n in TINY]
)
def test_grades_values_and_leaks_are_openspiels(name):
    game = tiny_spot(**TINY[name])
    pyspiel.random_sim_test(game, num_sims=3, serialize=True, verbose=False)
    policy, lines = random_policy(game, 0), defaultdict(float)
    expected = openspiel_exploitability(game, policy)
    assert osg.exploitability(game, policy) == pytest.approx(expected, rel=1e-5)
    value = expected_game_score.policy_value(game.new_initial_state(), [policy] * 2)[0]
    assert osg.expected_value(game, policy) == pytest.approx(value, abs=1e-5)
    for state, share, _ in openspiel_shares(game, policy):
        lines[state.current_player(), state.node.text] += share
    assert_alike(shares(osg.leaks(game, policy, "line"), "player", "line"), lines)
    solved = osg.evaluate(game, iterations=200)
    assert solved.exploitability < 0.003 * game.tree.unit
    found = openspiel_exploitability(game, solved.policy)
    assert solved.exploitability == pytest.approx(found, abs=1e-5)


def test_a_pair_of_hands_is_dealt_in_proportion_to_its_weights():
    game, deck = tiny_spot(), tiny_spot().signals.deck
    first = {"QhJh": 1, "QsJs": 1, "KsQh": 0.5, "JhJs": 1}  # what As and Kh leave
    second = {"AhQh": 1, "AhQs": 1, "QhQs": 1}
    weights = {
        (frozenset(deck.parse(a)), frozenset(deck.parse(b))): first[a] * second[b]
        for a, b in product(first, second)
        if len({*deck.parse(a), *deck.parse(b)}) == 4
    }
    found = defaultdict(float)
    for signal, chance in game.signals.enumerate(4):
        found[frozenset(signal[:2]), frozenset(signal[2:])] += chance
    assert found == pytest.approx({k: w / sum(weights.values()) for k, w in weights.items()})
    keys, _ = game.space.deal(20_000, np.random.default_rng(0))
    pairs = [tuple(frozenset(own[1:3]) for own in both) for both in zip(*keys, strict=True)]
    assert {k: pairs.count(k) / len(pairs) for k in found} == pytest.approx(found, abs=0.012)


@pytest.mark.parametrize("name", ["turn", "suits alike", "three hole cards"])
def test_a_hands_strength_is_against_the_other_range(name):
    game = tiny_spot(**TINY[name])
    for player in range(2):
        for seen, (_, tie, win) in brute_force_outcomes(game, player).items():
            found = osg.hand_strength(game, game.signals.describe(seen), player=player)
            assert found.equity == pytest.approx(win + tie / 2)


def test_a_polarised_range_bluffs_and_is_called_as_theory_says():
    """With a bet of the pot, a third of the bets are bluffs and half are called (Chen and
    Ankenman 2006, chapter 11)."""
    game = osg.spot(**RIVER, ranges=["77,43s", "QQ"])
    strategy = osg.solve(game, iterations=2000)
    start, facing = strategy.decision(), strategy.decision("r150")
    bets = start.ranges[0] * start.probabilities[:, 1]
    assert bets[["4" in name for name in start.hands]].sum() == pytest.approx(1.5, abs=0.02)
    assert bets.sum() == pytest.approx(4.5, abs=0.02)
    assert facing.probabilities[facing.buckets >= 0, 1] == pytest.approx(0.5, abs=0.01)
    assert osg.expected_value(game, strategy) == pytest.approx(100 * 4.5 / 7 - 50, abs=0.05)


def test_an_actions_value_is_its_expected_return():
    game = tiny_spot(**TINY["suits alike"])
    strategy, totals = osg.solve(game, "ehs:2", iterations=5), defaultdict(float)
    for state, chance, reach in decisions(game, strategy):
        if state.node.text == "r4":
            children = map(state.child, state.legal_actions())
            worth = [expected_game_score.policy_value(s, [strategy] * 2)[1] for s in children]
            totals[seen_by(state, 1)[0]] += chance * reach[0] * np.array([1, *worth])
    here = strategy.decision("r4")
    found = dict(zip(map(tuple, here.cards.tolist()), here.values, strict=True))
    assert len(totals) == np.count_nonzero(here.buckets >= 0) > 3
    for hole, total in totals.items():
        assert found[hole] == pytest.approx(total[1:] / total[0], abs=1e-4)


def test_suits_are_merged_only_where_both_ranges_treat_them_alike():
    def classes(*ranges):
        game = osg.spot("KsQs7s2s", 10, ranges)
        return [len(osg.hands(game, phase, player)) for phase in range(2) for player in range(2)]

    # A pair has a spade or none. Then clubs are set apart, and then every suit.
    assert classes("AA", "JJ")[:2] == [2, 2]
    assert classes("AA", "JJ,ThTd")[:2] == [4, 5]
    assert classes("AA", "JJ,ThTd,9h9c") == [6, 8, 6 * 46, 8 * 46]


METHODS = ["none", "gameshrink", "poi", "kroi:1", "krwi:1", "bins:3", "ehs:3", "ehs2:3", "ochs:3"]
METHODS += ["distribution:3", "paemd:3", "potential:3", "expectation:2-4", "krwemd:3", "weva:3"]
METHODS += ["public:3:boards2", "learned:3", "lossless+ehs:2"]


@pytest.mark.parametrize("spec", METHODS)
def test_every_method_builds_and_its_buckets_survive_a_file(spec):
    game = tiny_spot(**TINY["suits alike"])
    built = osg.build_abstraction(game, spec)
    for name in ("x.osg", "x.csv"):
        built.save(name)
        read = osg.load_abstraction(name, game)
        assert read.refines(built) and built.refines(read)


@pytest.mark.parametrize(
    "spec", ["ehs:2;ochs:4", *(pytest.param(m, marks=pytest.mark.slow) for m in METHODS)]
)
def test_openspiel_agrees_with_a_methods_grade(spec):
    game = tiny_spot(**TINY["suits alike"])
    for mode in ("symmetric", "asymmetric"):
        result = osg.evaluate(game, spec, mode, iterations=20)
        expected = openspiel_exploitability(game, result.policy)
        assert result.exploitability == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("algorithm", "engine", "iterations"),
    [
        *((name, "vector", 300) for name in ("cfr", "cfr+", "dcfr+", "pcfr+", "cfr-br")),
        *((name, "vector", 200_000) for name in ("es-mccfr", "cs-mccfr")),
        ("cfr+", "openspiel", 100),
    ],
)
def test_every_algorithm_nears_the_linear_programs_value(algorithm, engine, iterations):
    game = tiny_spot()
    exact = osg.evaluate(game, algorithm="lp")
    found = osg.evaluate(game, engine=engine, algorithm=algorithm, iterations=iterations)
    assert exact.exploitability < 1e-5 and found.exploitability < 0.03
    assert abs(found.value - exact.value) <= 2 * found.exploitability + 1e-5


TURN = '''# as a user might write it
board = "Td 9d 6h Qc"
pot = 200
stack = 400
bet_sizes = "0.5/allin:allin"
ranges = ["""tt+, ajs+,
  KQo:50%""", "99-66, A5s-A2s:0.5, KJ"]'''


def test_a_spot_goes_through_every_command(run):
    Path("turn.toml").write_text(TURN)
    game = osg.load_game("turn.toml")
    assert str(pyspiel.load_game(str(game))) == str(pickle.loads(pickle.dumps(game))) == str(game)
    solved = run("solve", "turn.toml", "lossless", "--target", "0.2", "-o", "x.strategy", "--json")
    graded = run("grade", "turn.toml", "x.strategy", "--by", "hand", "--json")
    assert 0.2 < graded["exploitability"] <= 0.4  # chips
    assert solved["exploitability"] == pytest.approx(graded["exploitability"], abs=1e-4)
    assert f"{graded['exploitability'] / 2:.4f}" in run("grade", "turn.toml", "x.strategy")
    hands = run("show", "x.strategy", "r200", "--hand", "77+, KsJs", "--json")["hands"]
    assert len(hands) == 6 + 6 + 3 + 1
    assert "% of the pot" in run("compare", "turn.toml(stack=90)", "ehs:5", "--iterations", "5")
    played = run("match", "turn.toml", "x.strategy", "raiser", "--hands", "2e4", "--json")
    assert abs(played["mean"] - played["exact"]) < 2 * played["margin"]


def test_a_solve_resumes_and_ignores_the_threads(use_threads):
    Path("turn.toml").write_text(TURN)
    use_threads(1)
    whole = osg.evaluate("turn.toml", "ehs:9", iterations=12).exploitability
    use_threads(3)
    osg.solve("turn.toml", "ehs:9", iterations=5, checkpoint="x.checkpoint")
    resumed = osg.evaluate("turn.toml", "ehs:9", iterations=12, checkpoint="x.checkpoint")
    assert resumed.exploitability == whole


def test_a_missed_target_is_said():
    with pytest.warns(UserWarning, match="target is missed: after 30 iterations"):
        osg.solve(tiny_spot(), "ehs:1", iterations=30, target=1e-6)


def listed(*ranges):
    """In the order of Brown and Sandholm's endgames, and of universal_poker."""
    holes = list(combinations([rank + suit for rank in "23456789TJQKA" for suit in "shdc"], 2))
    return " ".join(str(each.get("".join(hole), 0)) for each in ranges for hole in holes)


def test_an_endgame_and_a_subgame_of_universal_poker_are_the_same_spot():
    reach = listed({"2s2h": 0.5, "AdAc": 1}, {"2s3s": 0.25, "KhKc": 1})
    Path("subgame.txt").write_text(f"-round 4\n-board Ks7d2cTh5s\n-pot 500\n-reach {reach}\n")
    theirs = pyspiel.load_game(
        "universal_poker",
        {
            **{"betting": "nolimit", "numRounds": 4, "blind": "100 50", "firstPlayer": "2 1 1 1"},
            **{"numSuits": 4, "numRanks": 13, "numHoleCards": 2, "numBoardCards": "0 3 1 1"},
            **{"stack": "20000 20000", "bettingAbstraction": "fcpa", "potSize": 500},
            **{"boardCards": "Ks7d2cTh5s", "handReaches": reach},
        },
    )
    ranges = ["2s2h:0.5,AdAc", "3s2s:0.25,KhKc"]
    ours = osg.spot("Ks7d2cTh5s", 500, ranges, 19_750, bets=100, bet_sizes="1/allin")
    for game in (osg.load_game("subgame.txt(bet_sizes=1/allin)"), osg.load_game(theirs)):
        assert game.fingerprint == ours.fingerprint


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"ranges": ["KsKh", "AA"]}, "Player 0's range is empty on the board"),
        ({"ranges": ["AA", ""]}, "Player 1's range is empty"),
        ({"ranges": ["AsAh", "AsKh,AhQh"]}, "always collide"),
        ({"ranges": ["AsAs", "QQ"]}, "repeats a card"),
        ({"ranges": "AA"}, "two ranges"),
        ({"board": "KsKs2c"}, "Ks is repeated"),
        ({"board": "Ks2c"}, "has 2 cards, and a phase of this game has 3 or 4 or 5"),
        ({"pot": 0}, "pot must be"),
        ({"stak": 5}, "Did you mean stack"),
    ],
)
def test_a_spot_that_cannot_be_is_one_line(changes, words):
    with pytest.raises(osg.InputError, match=words) as error:
        osg.spot(**RIVER | {"ranges": ["AA", "QQ"]} | changes)
    assert "\n" not in str(error.value)
