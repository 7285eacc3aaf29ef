"""Sampled grades and matches, over many seeds, against their exact figures."""

from functools import partial
from itertools import combinations

import numpy as np
import pytest

import ordered_signals as osg
from ordered_signals.evaluation.engine.measuring import estimates
from ordered_signals.evaluation.experiments import scores
from ordered_signals.evaluation.experiments.scores import Score


def sampled(strategy, boards, seeds, monkeypatch):
    found = []
    for seed in range(seeds):
        monkeypatch.setattr(scores, "grade", partial(osg.grade, seed=seed))
        found.append(Score.of(strategy, boards))
    return found


def coverage(found, exact):
    return np.mean([abs(each.mean - exact) <= each.margin for each in found])


def test_a_strong_strategys_estimate_is_inside_its_interval_and_never_negative():
    game = "rhode_island(ranks=9,max_bets=1)"
    strategy = osg.solve(game)
    exact = osg.exploitability(game, strategy)
    grades = [osg.grade(game, strategy, 4, seed=seed) for seed in range(30)]
    assert min(min(each.samples) for each in grades) < 0
    for each in grades:
        assert 0 <= each.interval[0] <= each.exploitability < each.interval[1] < 0.1  # 20 mb/g
        assert each.exploitability == pytest.approx(max(np.mean(each.samples), 0))
    assert np.mean([each.exploitability for each in grades]) == pytest.approx(exact, abs=0.005)


@pytest.mark.parametrize(
    "free_seconds",
    [pytest.param(estimates._FREE_SECONDS, marks=pytest.mark.slow), 1e-9],
    ids=["small", "as if large"],
)
def test_single_and_paired_intervals_cover(free_seconds, monkeypatch):
    monkeypatch.setattr(estimates, "_FREE_SECONDS", free_seconds)
    game = "limit_holdem(ranks=6,suits=2,max_bets=1)"
    pair = [osg.solve(game, spec, iterations=9) for spec in ("ehs:8", "ehs:12")]
    exact = [Score.of(strategy, None) for strategy in pair]
    first, second = (sampled(strategy, 12, 12, monkeypatch) for strategy in pair)
    differences = [a.minus(b) for a, b in zip(first, second, strict=True)]
    assert coverage(first, exact[0].mean) > 0.8
    assert coverage(differences, exact[0].minus(exact[1]).mean) > 0.8
    assert np.median([each.margin for each in first]) < exact[0].mean


def test_samples_that_agree_still_give_an_interval():
    """With no pairs, a board only takes a card away, and the last phase has no betting."""
    game = "leduc(ranks=9,bets=2/0,ranking=high_card)"
    folder = osg.opponent(game, "caller")
    folder.plays[0].tables[0][:], folder.plays[1].tables[0][:] = 0, 0
    for player, play in enumerate(folder.plays):
        for number in folder.game.flat_tree.decisions(player, 0):
            play.tables[0][:, folder.game.flat_tree.span(number).start] = 1
    found = osg.grade(game, folder, 4)
    assert np.ptp(found.samples) < 1e-5
    assert found.interval[0] < 0.9 < osg.exploitability(game, folder) < 1.1 < found.interval[1]


def test_a_short_match_between_like_players_covers_its_exact_result():
    first, second = (osg.solve("leduc", iterations=count) for count in (200, 300))
    exact = osg.head_to_head("leduc", first, second)
    matches = [osg.play_match("leduc", first, second, 100, seed=seed) for seed in range(100)]
    assert sum(each.mean == 0 for each in matches) > 20
    assert coverage(matches, exact) > 0.93


def test_a_strategy_that_tells_suits_apart_takes_the_same_boards(run):
    game, specs = "rhode_island(ranks=6,max_bets=1)", ("none+ehs:5+ehs:5", "lossless+ehs:5+ehs:5")
    few = ("--iterations", "5")
    exact = run("compare", game, *specs, *few, "--boards", "8", "--json")["results"]
    assert [row["interval"] for row in exact] == [None, None]
    raw, plain = run("compare", game, *specs, *few, "--boards", "4", "--json")["results"]
    assert raw["interval"][0] < exact[0]["exploitability"] < raw["interval"][1]
    assert raw["exploitability"] == pytest.approx(plain["exploitability"], rel=0.05)
    assert run("compare", game, *specs, *few, "--boards", "4").count(" to ") == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("game", "solves", "seeds", "released_margin"),  # b7d5ac6's least mean one, in mb/g
    [
        (
            "flop_holdem(ranks=6)",
            {"ehs:36-20": 300, "distribution:36-50": 300, "lossless": 300},
            600,
            70,
        ),
        ("flop_holdem(ranks=9)", {"ehs:81-50": 200, "distribution:81-200": 200}, 600, 64),
        (
            "limit_holdem(ranks=7,suits=2,max_bets=1)",
            {"ehs:20": 30, "distribution:60": 100},
            200,
            64,
        ),
    ],
)
def test_bias_and_coverage_at_24_boards(game, solves, seeds, released_margin, monkeypatch):
    strategies = [osg.solve(game, spec, iterations=count) for spec, count in solves.items()]
    exact = [Score.of(strategy, None).mean for strategy in strategies]
    found = [sampled(strategy, 24, seeds, monkeypatch) for strategy in strategies]
    for truth, each in zip(exact, found, strict=True):
        assert abs(np.mean([score.grade for score in each]) - truth) < max(0.02 * truth, 1)
        assert 0.93 <= np.mean([abs(s.grade - truth) <= s.margin for s in each]) <= 0.99
        assert np.mean([score.margin for score in each]) < released_margin
    for a, b in combinations(range(len(strategies)), 2):
        differences = [x.minus(y) for x, y in zip(found[a], found[b], strict=True)]
        assert 0.93 <= coverage(differences, exact[a] - exact[b]) <= 0.99
