"""Equities and grades at the edge of each stated limit, against brute force."""

from itertools import combinations

import numpy as np
import pytest
from helpers import openspiel_exploitability
from phevaluator import evaluate_cards

import ordered_signals as osg

DRAW = "poker(hole_cards={},ranks={},suits={},board_cards=0/,ante=1,bets=1/,max_bets=1,ranking={})"


def every_hand(game):
    """Return each hole as a bit mask, with its strength, in a game with no board."""
    signals = game.signals
    holes = np.array(list(combinations(range(signals.deck.size), signals.schedule[0][0].count)))
    masks = (np.uint64(1) << holes.astype(np.uint64)).sum(axis=1)
    return holes, masks, signals.ranking.evaluate(holes)


def edge(masks, strengths, hand):
    rivals = strengths[masks & masks[hand] == 0]
    return np.sign(strengths[hand] - rivals).mean()


@pytest.mark.parametrize(
    "name",
    [
        DRAW.format(5, 10, 4, "five_card"),  # 658,008 hands, whose number takes 20 bits
        DRAW.format(3, 8, 8, "three_card"),
        DRAW.format(4, 20, 3, "three_card"),
        DRAW.format(4, 16, 4, "pairs"),
    ],
)
def test_equities_with_many_hole_cards(name):
    game = osg.load_game(name)
    holes, masks, strengths = every_hand(game)
    for hand in (strengths.argmax(), len(holes) // 3):
        cards = " ".join(map(game.signals.outcome_name, holes[hand]))
        expected = (1 + edge(masks, strengths, hand)) / 2
        assert osg.hand_strength(game, cards).equity == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    "name",
    [
        DRAW.format(5, 8, 2, "five_card"),
        DRAW.format(4, 5, 4, "three_card"),
        DRAW.format(3, 3, 8, "three_card"),
        DRAW.format(2, 20, 3, "three_card"),
        DRAW.format(3, 6, 3, "pairs").replace("ante=1,bets=1/", "ante=999999,bets=1000000/"),
    ],
)
def test_the_callers_grade_with_many_hole_cards(name):
    """A best response bets just the hands that are ahead."""
    game = osg.load_game(name)
    _, masks, strengths = every_hand(game)
    edges = np.array([edge(masks, strengths, hand) for hand in range(len(masks))])
    expected = game.tree.bets[0] * np.maximum(edges, 0).mean()
    assert osg.grade(game, "caller").exploitability == pytest.approx(expected, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [10, 13])
def test_the_callers_grade_in_five_card_draw(ranks):
    """The equities are counted in integers, and the grade is summed in float32."""
    game = osg.load_game(DRAW.format(5, ranks, 4, "five_card"))
    lose, _, win = game.space.outcomes(game.space.numbering(0).ids()).T
    expected = np.maximum(win - lose, 0).mean()
    assert osg.grade(game, "caller").exploitability == pytest.approx(expected, rel=1e-4)


def test_a_deck_of_256_cards():
    game = "poker(ranks=256,suits=1,hole_cards=1,board_cards=0/,ante=1,bets=1/,ranking=high_card)"
    assert osg.hand_strength(game, "256").equity == 1
    assert osg.hand_strength(game, "52").equity == pytest.approx(51 / 255)
    edges = np.linspace(-1, 1, 256)
    expected = np.maximum(edges, 0).mean()
    assert osg.grade(game, "caller").exploitability == pytest.approx(expected, rel=1e-5)


def test_eight_phases():
    game = osg.load_game(
        "poker(ranks=2,suits=2,hole_cards=1,board_cards=0/0/0/1/0/0/0/1,ante=1,"
        "bets=1/0/0/1/0/0/0/2,max_bets=1,ranking=pairs)"
    )
    result = osg.evaluate(game, "poi", iterations=5)
    assert result.exploitability == pytest.approx(
        openspiel_exploitability(game, result.policy), 1e-5
    )


@pytest.mark.parametrize("players", [3, 6, 10])
def test_a_royal_flush_on_the_board_is_shared_by_every_seat(players):
    found = osg.hand_strength(f"limit_holdem(players={players})", "2c3d AsKsQsJsTs")
    assert found.equity == pytest.approx(1 / players)
    assert found.interval[0] < 1 / players < found.interval[1]
    assert found.histogram[int(50 / players)] == 1


def test_aces_at_six_seats_meet_five_opponents(run):
    rng, shares = np.random.default_rng(0), []
    for _ in range(20_000):
        cards = rng.permutation(50)[:15].tolist()
        ranks = [
            evaluate_cards(*hole, *cards[10:])
            for hole in ([50, 51], *np.reshape(cards[:10], (5, 2)).tolist())
        ]
        shares.append((ranks[0] == min(ranks)) / ranks.count(ranks[0]))
    found = run("hand", "limit_holdem(players=6)", "AsAh", "--json")
    assert found["equity"] == pytest.approx(np.mean(shares), abs=0.012)  # by PH Evaluator
    assert 0 < found["interval"][1] - found["interval"][0] < 0.003
    centres = (np.arange(50) + 0.5) / 50
    assert centres @ found["histogram"] == pytest.approx(found["equity"], abs=0.03)


def test_a_sampled_equity_agrees_with_the_listed_one(monkeypatch):
    from ordered_signals.games import game as games

    name = "leduc(players=4,ranks=5)"
    listed = osg.hand_strength(name, "Qs")
    monkeypatch.setattr(games, "MAX_SIGNALS", 0)
    monkeypatch.setattr(games, "_spaces", {})
    low, high = osg.hand_strength(name, "Qs").interval
    assert listed.interval is None
    assert low < listed.equity < high
