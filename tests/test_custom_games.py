"""Users' own rules, held to OpenSpiel's best response on the same game."""

import itertools

import numpy as np
import pyspiel
import pytest
from helpers import brute_force_outcomes, openspiel_exploitability, random_policy

import ordered_signals as osg
from ordered_signals.storage import cache

_names = (f"custom{n}" for n in itertools.count())
ONE_AND_ONE = [[osg.Deal(0), osg.Deal(1)], [osg.Deal(public=True)]]


def load(rules, **params):
    osg.register_game(name := next(_names), rules)
    return pyspiel.load_game(name, params)


def card_game(evaluate, uses_suits=False, schedule=ONE_AND_ONE, deck=(3, 2), bets=(2, 2)):
    ranking = osg.Ranking("mine", evaluate, uses_suits)
    return osg.CardSignals(2, osg.Deck(*deck), schedule, ranking), osg.Betting(2, bets)


class Weighted(osg.CardSignals):
    def __init__(self, weights):
        super().__init__(2, osg.Deck(3, 2), ONE_AND_ONE, osg.Ranking("high", highest, False))
        self.weights = weights

    def chance_outcomes(self, signal):
        left = {card: self.weights[card] for card in range(6) if card not in signal}
        return [(card, weight / sum(left.values())) for card, weight in left.items()]


def highest(hands):
    return hands[:, 0] // 2


def assert_graded_as_in_openspiel(game, spec="lossless"):
    result = osg.evaluate(game, spec, iterations=60)
    expected = openspiel_exploitability(game, result.policy)
    assert result.exploitability == pytest.approx(expected, abs=2e-5)
    assert osg.grade(game, result.policy).exploitability == pytest.approx(expected, abs=2e-5)
    return result.exploitability


def test_games_with_one_name_and_other_rules_share_nothing(monkeypatch):
    monkeypatch.setattr(cache, "_WORTH_KEEPING_SECONDS", -1)
    games = [load(lambda sign=1: card_game(lambda h: sign * highest(h)), sign=s) for s in (1, -1)]
    games += [
        load(lambda w=w: (Weighted([1, 1, w, w, 9, 9]), osg.Betting(2, [2, 2]))) for w in (1, 5)
    ]
    for game in games:
        assert assert_graded_as_in_openspiel(game) < 0.02
    high, low = (osg.build_abstraction(game, "ehs:3") for game in games[:2])
    assert (high.bucket("3s"), low.bucket("3s")) == (2, 0)
    high.save("high.osg")
    with pytest.raises(osg.InputError, match="ranked its hands otherwise"):
        osg.load_abstraction("high.osg", games[1])
    with pytest.raises(osg.InputError, match="deals other hands"):
        osg.evaluate(games[1], high)


@pytest.mark.parametrize(
    "rules",
    [
        lambda: card_game(lambda h: h.sum(axis=1), uses_suits=True),
        lambda: card_game(lambda h: h.sum(axis=1)),
        lambda: card_game(lambda h: highest(h) + 5 * (h[:, 0] % 2 == h[:, 1] % 2)),
        lambda: card_game(lambda h: highest(h) / 10),
        lambda: card_game(lambda h: highest(h).astype(np.int64) << 60),
        lambda: card_game(lambda h: highest(h).astype(np.uint8)),
        lambda: card_game(lambda h: highest(h) > 1),
        lambda: card_game(highest, bets=[2]),
        lambda: card_game(
            lambda h: (h[:, 0] // 2 + h[:, 1] // 2) % 3,
            schedule=[*ONE_AND_ONE, ONE_AND_ONE[1]],
            bets=[0, 0, 2],
        ),
        lambda: (Weighted([1, 7, 1, 1, 7, 1]), osg.Betting(2, [2, 2])),
    ],
    ids=[
        "suits",
        "false-claim",
        "flush",
        "tenths",
        "huge",
        "unsigned",
        "truth",
        "few-bets",
        "order",
        "loaded-suits",
    ],
)
def test_a_game_that_breaks_an_assumption_is_handled(rules):
    game = load(rules)
    assert assert_graded_as_in_openspiel(game) < 0.02
    assert_graded_as_in_openspiel(game, "poi")
    lossless, classes = osg.build_abstraction(game, "lossless"), {}
    for seen, (_, tie, win) in brute_force_outcomes(game).items():
        text = game.signals.describe(seen)
        assert osg.hand_strength(game, text).equity == pytest.approx(win + tie / 2)
        assert classes.setdefault(lossless.bucket(text), win) == pytest.approx(win)


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        (lambda: card_game(highest, bets=[2, 2, 2]), "3 phases and the deal has 2"),
        (lambda: card_game(lambda h: highest(h) * np.nan), "finite number"),
        (lambda: card_game(lambda h: h), "one finite number for each"),
        (lambda: card_game(lambda h: h.sum(axis=1), deck=(32, 4)), "tells suits apart"),
    ],
)
def test_or_refused(rules, cause):
    with pytest.raises(osg.InputError, match=cause):
        osg.evaluate(load(rules))


def test_a_game_replaces_ones_own_of_that_name_and_its_old_strategies_are_refused():
    def register(name):
        model = osg.load_game(name)
        osg.register_game("rerun", lambda: (model.signals, model.tree))

    register("kuhn")
    osg.solve("rerun").save("old.strategy")
    register("leduc")
    assert osg.grade("rerun", "uniform").exploitability == pytest.approx(2.373611)  # OpenSpiel's
    with pytest.raises(osg.InputError):
        osg.load_strategy("old.strategy")
    for name in ("ordered_leduc", "kuhn_poker"):
        with pytest.raises(osg.InputError, match="already registered"):
            osg.register_game(name, lambda: None)


class Spinner(osg.SignalModel):
    """Each draw depends on the one before, and the winner is a random table."""

    def __init__(self, schedule, rng):
        super().__init__(2, 2, schedule)
        self.odds, self.table = rng.uniform(0.1, 0.9, 2), rng.integers(3, size=(64, 2)) / 4

    def chance_outcomes(self, signal):
        chance = self.odds[signal[-1] if signal else 0]
        return [(0, chance), (1, 1 - chance)]

    def strengths(self, signal):
        return self.table[sum(draw << n for n, draw in enumerate(signal))]


def random_game(seed):
    rng = np.random.default_rng(seed)
    phases = int(rng.integers(1, 3))
    bets = rng.integers(0, 4, phases).tolist()
    bets[0] += not any(bets)
    stack, first = int(rng.choice([0, 0, 4])), rng.integers(2, size=phases).tolist()
    blinds = [[], [1, 2]][rng.integers(2)]
    betting = osg.Betting(2, bets, blinds=blinds, first_to_act=first, stack=stack)
    if seed % 3 == 0:

        def listed(values):
            return "".join(f"{value}/" for value in values) or "none"

        deck = ["ranks=5,suits=1", "ranks=3,suits=2", "ranks=2,suits=3"][rng.integers(3)]
        ranking = rng.choice(["high_card", "pairs", "three_card"])
        board = listed([int(rng.integers(2)), 1][:phases])
        return osg.load_game(
            f"poker({deck},hole_cards=1,board_cards={board},bets={listed(bets)},ante=1,"
            f"blinds={listed(blinds)},first_to_act={listed(first)},stack={stack},max_bets=1,"
            f"ranking={ranking})"
        )
    if seed % 3 == 1:
        table = rng.integers(4, size=(6, 6)) * rng.choice([1, 0.3])
        step = int(rng.choice([1, 2]))  # 2 makes it blind to suits
        ranking = osg.Ranking("random", lambda h: table[h[:, 0] // step, h[:, -1] // step], False)
        signals = osg.CardSignals(2, osg.Deck(3, 2), ONE_AND_ONE[:phases], ranking)
    else:
        extras = [osg.Deal(0), osg.Deal(public=True), osg.Deal(1, public=True), osg.Deal()]
        schedule = [[*ONE_AND_ONE[0], extras[rng.integers(4)]], [extras[rng.integers(4)]]]
        signals = Spinner(schedule[:phases], rng)
    return load(lambda: (signals, betting))


@pytest.mark.parametrize("seed", range(24))
def test_random_games_are_graded_as_in_openspiel(seed):
    game = random_game(seed)
    policy = random_policy(game, seed)
    assert osg.exploitability(game, policy) == pytest.approx(
        openspiel_exploitability(game, policy), abs=2e-5
    )
    assert_graded_as_in_openspiel(game, ["lossless", "poi", "ehs:2", "kroi:1"][seed % 4])


def test_extreme_betting_gives_finite_results():
    """Own reach falls below float32 after hundreds of raises."""
    game = osg.load_game("leduc(max_bets=255,phase_max_bets=255/1)")
    deep, shallow = (
        osg.evaluate(each, "poi", iterations=100).exploitability
        for each in (game, "leduc(max_bets=30,phase_max_bets=30/1)")
    )
    assert 0 < deep < 20 * shallow
    assert osg.evaluate("leduc(bets=0/0)", "poi").exploitability == pytest.approx(0, abs=1e-7)
