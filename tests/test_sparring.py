"""Baselines and drawn blocks must cut noise or work, and leave every mean as it is."""

import numpy as np
import pytest

import ordered_signals as osg
from ordered_signals.evaluation.engine import (
    Prospects,
    Sparring,
    ThinDeals,
    cut_tree,
    meetings,
    stored,
)
from ordered_signals.evaluation.engine.dealing import thin_deals
from ordered_signals.evaluation.engine.stage import Stage
from ordered_signals.evaluation.engine.training import sparring
from ordered_signals.evaluation.engine.training.baselines import Baseline
from ordered_signals.space import View

GAME = "poker(ranks=5,suits=2,hole_cards=1,board_cards=0/1/1/1,ante=1,bets=1/1/2/2,max_bets=2)"


@pytest.fixture(scope="module")
def match():
    game = osg.load_game(GAME)
    strong, weak = (osg.solve(game, "ehs:4", iterations=count) for count in (30, 3))
    contest = meetings(stored(strong.plays), stored(weak.plays))[0]
    return game, contest, osg.expected_value(game, strong, weak)


def sparring_of(game, contest):
    return Sparring(contest, game.flat_tree, cut_tree(game.flat_tree), Prospects(game.space))


def estimates(game, partner, count, hands):
    deals, found = ThinDeals(game.space, View.ORDERED, hands), []
    for seed in range(count):
        rng = np.random.default_rng(seed)
        batches = deals.deal(rng)
        found.append(partner.run(batches, partner.luck(batches), 1 + seed % 3, rng))
    return np.array(found)


def test_drawn_blocks_of_thin_boards_give_a_match_its_exact_value_on_average(match, monkeypatch):
    game, contest, exact = match
    monkeypatch.setattr(sparring, "_FEWEST", 2)
    monkeypatch.setattr(thin_deals, "_HANDS_PER_BOARD", 5)
    shares, descend = [], Stage.descend

    def counted(stage, blocks=None):
        if blocks is not None and stage.batch.phase == 3:
            shares.append(len(blocks) / len(stage.entry.reach))
        descend(stage, blocks)

    monkeypatch.setattr(Stage, "descend", counted)
    found = estimates(game, sparring_of(game, contest), 500, hands=12)
    error = np.std(found) / np.sqrt(len(found))
    assert abs(found.mean() - exact) < 3.5 * error < 0.2 * abs(exact)
    assert np.mean(shares) < 0.45


def test_prospects_are_as_expected_on_average(match):
    game, contest, _ = match
    partner = sparring_of(game, contest)
    deals = ThinDeals(game.space, View.ORDERED, 50)
    lucks = [partner.luck(deals.deal(np.random.default_rng(seed))) for seed in range(100)]
    surprises = np.array([[(each.dealt - each.expected).sum(0) for each in own] for own in lucks])
    assert np.all(np.abs(surprises.mean(axis=0)) <= 0.4 * surprises.std(axis=0) + 1e-6)
    assert surprises.std(axis=0).max() > 0.005


@pytest.mark.parametrize("seed", range(20))
def test_chances_follow_the_sizes_and_fill_the_count(seed, monkeypatch):
    monkeypatch.setattr(sparring, "_LEAST_CHANCE", 0)
    rng = np.random.default_rng(seed)
    sizes, count = rng.random(12) ** 6, rng.uniform(1, 11)
    chances = sparring._chances(sizes, count)
    assert chances.sum() == pytest.approx(count)
    ratios = (chances / sizes)[chances < 1]
    assert ratios == pytest.approx(ratios[0])


def test_baselines_cut_the_noise_of_each_hands_values(match, monkeypatch):
    game, contest, _ = match
    before, after, correct = [], [], Baseline.correct

    def watched(baseline, stage, *rest):
        plain = stage.exits.values.copy()
        correct(baseline, stage, *rest)
        if stage.batch.phase == 0 and baseline is partner.baselines[1][0]:
            before.append(plain)
            after.append(stage.exits.values.copy())

    monkeypatch.setattr(Baseline, "correct", watched)
    monkeypatch.setattr(sparring, "_FEWEST", 100)
    partner = sparring_of(game, contest)
    estimates(game, partner, 60, hands=40)
    assert np.var(after[20:], axis=0).sum() < 0.7 * np.var(before[20:], axis=0).sum()


@pytest.mark.parametrize(
    "game",
    [
        "kuhn",
        "leduc(stack=6,bets=1/1,bet_sizes=1/allin)",
        "poker(ranks=3,suits=2,hole_cards=1,board_cards=1/0/1,bets=1/1/2,max_bets=1)",
    ],
    ids=["one phase", "all-ins", "a phase without cards"],
)
def test_it_learns_games_of_any_shape(game):
    strategy = osg.solve(game, "ehs:2", "asymmetric", algorithm="pcs", iterations=2e6)
    best = osg.evaluate(game, "ehs:2", "asymmetric").exploitability
    uniform = osg.grade(game, "uniform").exploitability
    assert osg.grade(game, strategy).exploitability - best < 0.05 * uniform
