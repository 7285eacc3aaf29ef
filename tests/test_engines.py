"""The vector engine against OpenSpiel's algorithms, and both against known values."""

import numpy as np
import pyspiel
import pytest
from helpers import SMALL, SUITED, openspiel_exploitability, random_policy, states
from open_spiel.python import policy as policies
from open_spiel.python.algorithms import expected_game_score, exploitability

import ordered_signals as osg

GAMES = [
    *("kuhn", "leduc", SUITED, "dice(sides=3)", "stud(ranks=3,max_bets=1)"),
    "leduc(ante=0,blinds=1/2,first_to_act=0/1,max_bets=1)",
    "leduc(stack=4,bets=1/1)",  # no-limit: subtrees of many shapes, and all-ins
    "poker(ranks=2,suits=3,hole_cards=1,board_cards=1/1/1,ante=1,bets=1/0/2,max_bets=1)",
]
THREE_HOLE_CARDS = "poker(ranks=4,suits=2,hole_cards=3,board_cards=0/,ante=1,bets=1/,max_bets=1)"


@pytest.mark.parametrize("name", [*GAMES, pytest.param(THREE_HOLE_CARDS, marks=pytest.mark.slow)])
def test_any_policy_measures_as_in_openspiel(name):
    game = osg.load_game(name)
    policy = random_policy(game, seed=0)  # not suit-symmetric
    expected = openspiel_exploitability(game, policy)
    assert osg.exploitability(game, policy) == pytest.approx(expected, abs=1e-5)
    solved = osg.evaluate(game, "poi", iterations=20)
    assert solved.exploitability == pytest.approx(
        openspiel_exploitability(game, solved.policy), abs=1e-5
    )
    value = expected_game_score.policy_value(game.new_initial_state(), [policy, solved.policy])[0]
    assert osg.expected_value(game, policy, solved.policy) == pytest.approx(value, abs=1e-5)


def test_openspiels_python_exploitability_takes_a_vector_policy():
    game = pyspiel.load_game("ordered_leduc")
    result = osg.evaluate(game, "kroi:1", mode="asymmetric", iterations=50)
    assert isinstance(result.policy, policies.Policy)
    assert exploitability.exploitability(game, result.policy) == pytest.approx(
        result.exploitability, abs=1e-5
    )


@pytest.mark.parametrize("algorithm", ["cfr", "cfr+", "dcfr"])
@pytest.mark.parametrize(
    ("name", "spec"),
    [
        pytest.param("leduc(suits=3)", "lossless", marks=pytest.mark.slow),
        ("leduc(suits=3)", "poi"),
        ("dice(sides=3,ante=7,bets=11/17)", "ehs:2"),
    ],
)
def test_the_engines_take_the_same_steps(algorithm, name, spec):
    """Player 0's average runs one iterate ahead on the vector engine, so compare player 1's.

    With two suits, card removal leaves decisions that no opposing hand reaches. Their regrets are
    zero but for rounding, which then picks the action.
    """
    game = osg.load_game(name)
    ours, theirs = (
        osg.evaluate(game, spec, engine=engine, algorithm=algorithm, iterations=4).policy
        for engine in ("vector", "openspiel")
    )
    for state in states(game):
        if state.current_player() == 1 and state.node.text in ("c", "r", "cc/c", "cc/r"):
            assert ours.action_probabilities(state) == pytest.approx(
                theirs.action_probabilities(state), abs=1e-4
            )


@pytest.mark.parametrize("mode", ["symmetric", "asymmetric"])
@pytest.mark.slow
def test_the_engines_agree_with_suits_and_imperfect_recall(mode):
    abstraction = osg.build_abstraction(SUITED, "ehs:3-4")
    assert not abstraction.has_perfect_recall
    ours, theirs = (
        osg.evaluate(SUITED, abstraction, mode, engine, 150, algorithm="cfr+")
        for engine in ("vector", "openspiel")
    )
    assert ours.exploitability > 0.01
    assert ours.exploitability == pytest.approx(theirs.exploitability, abs=2e-3)
    if mode == "symmetric":  # joined seats may be any of several equilibria, with other values
        assert ours.value == pytest.approx(theirs.value, abs=2e-3)


@pytest.mark.parametrize(
    ("engine", "algorithm", "iterations", "tolerance"),
    [
        ("vector", "cfr", 5000, 0.005),
        ("vector", "cfr+", 1000, 0.001),
        ("vector", "dcfr", 1000, 0.001),
        ("vector", "cfr-br", 5000, 0.02),
        ("vector", "lp", None, 1e-6),
        ("vector", "cs-mccfr", 1_000_000, 0.015),
        ("vector", "es-mccfr", 1_000_000, 0.02),
        ("openspiel", "cfr+", 100, 0.02),
        ("openspiel", "mccfr", 20_000, 0.15),
    ],
)
def test_every_algorithm_approaches_leducs_value(engine, algorithm, iterations, tolerance):
    result = osg.evaluate("leduc", engine=engine, algorithm=algorithm, iterations=iterations)
    assert 0 <= result.exploitability + 1e-6 < 2 * tolerance
    assert result.exploitability < tolerance
    assert result.value == pytest.approx(-0.085606, abs=tolerance)  # OpenSpiel's leduc_poker


@pytest.mark.parametrize("algorithm", ["os-mccfr", "es-mccfr"])
def test_openspiels_samplers_approach_kuhns_value(algorithm):
    result = osg.evaluate("kuhn", engine="openspiel", algorithm=algorithm, iterations=100_000)
    assert result.exploitability < 0.015
    assert result.value == pytest.approx(-1 / 18, abs=0.003)  # Kuhn (1950)


def test_kuhn_is_worth_minus_one_eighteenth():
    assert osg.evaluate("kuhn", algorithm="lp").value == pytest.approx(-1 / 18, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "values"),  # from an independent program
    [("rhode_island", (27.4621, 29.5334)), ("numeral211", (26.5319, 35.2421))],
)
def test_best_responses_to_uniform_play(name, values):
    game = osg.load_game(name)
    found = osg.best_response_values(game, policies.UniformRandomPolicy(game))
    assert found == pytest.approx(values, abs=1e-4)


@pytest.mark.slow
def test_rhode_island_values():
    assert osg.evaluate("rhode_island", iterations=1000).value == pytest.approx(-0.6558, abs=4e-4)
    # A third party grades the released GameShrink strategy at 0.805.
    assert osg.evaluate(
        "rhode_island", "gameshrink", iterations=1000
    ).exploitability == pytest.approx(0.8, abs=0.1)


@pytest.mark.slow
def test_lossless_numeral211_reaches_5_mb_within_250_iterations():
    assert osg.evaluate("numeral211", iterations=250).exploitability <= 0.025


def test_three_players_go_to_openspiel():
    game = osg.load_game("kuhn(players=3)")
    result = osg.evaluate(game, "ehs:2", mode="asymmetric", iterations=30)
    assert result.engine == "openspiel"
    assert result.exploitability == pytest.approx(exploitability.nash_conv(game, result.policy) / 3)
    assert osg.exploitability(game, result.policy) == pytest.approx(result.exploitability)


def test_a_policy_found_in_the_abstracted_game_is_worse_in_the_real_one():
    small = pyspiel.load_game("ordered_abstracted(game=ordered_leduc(),abstraction=kroi:1)")
    solver = pyspiel.CFRPlusSolver(pyspiel.load_game(f"cached_tree(game={small})"))
    for _ in range(100):
        solver.evaluate_and_update_policy()
    policy = solver.tabular_average_policy()
    real = osg.exploitability(small.real_game, small.lift(policy))
    assert real == pytest.approx(
        openspiel_exploitability(small.real_game, small.lift(policy)), abs=1e-5
    )
    confined = osg.exploitability(small.real_game, small.lift(policy), reference="kroi:1")
    assert confined == pytest.approx(pyspiel.exploitability(small, policy), abs=1e-5)
    assert real > 5 * confined
    with pytest.raises(osg.InputError, match="real game"):
        osg.exploitability(small, policy)


def test_an_abstraction_may_tell_suits_apart():
    result = osg.evaluate(SUITED, lambda seen: seen.hole[0], mode="asymmetric", iterations=30)
    assert result.exploitability == pytest.approx(
        openspiel_exploitability(result.policy.game, result.policy), abs=1e-5
    )


def test_the_linear_program_bounds_cfr_br_and_agrees_with_cfr():
    best = osg.evaluate("leduc", "kroi:1", "asymmetric", algorithm="lp").exploitability
    assert osg.evaluate(
        "leduc", "kroi:1", "asymmetric", iterations=3000
    ).exploitability == pytest.approx(best, abs=5e-4)
    assert best < osg.evaluate("leduc", "kroi:1", algorithm="cfr-br").exploitability < best + 0.025
    assert osg.evaluate("leduc", "kroi:1", algorithm="lp").exploitability > best + 0.025


@pytest.mark.parametrize("name", GAMES[2:])
def test_the_linear_program_is_exact(name):
    assert osg.evaluate(name, algorithm="lp").exploitability < 1e-5


@pytest.mark.parametrize("spec", ["lossless", "ehs:9"])
def test_threads_change_nothing(spec, use_threads):
    def run(threads):
        use_threads(threads)
        return osg.evaluate(SMALL, spec, iterations=5).exploitability

    alone, together, again = run(1), run(3), run(3)
    assert alone == together == again


def test_a_target_stops_the_solve():
    result = osg.evaluate("leduc", target=0.01)
    assert result.curve[-1] == (result.iterations, result.exploitability)
    assert result.curve[-2].exploitability > 0.01 >= result.exploitability


def test_the_nemesis_wins_the_exploitability():
    policy = osg.solve("leduc", "poi", iterations=50)
    nemesis, equilibrium = osg.best_response("leduc", policy), osg.solve("leduc", algorithm="lp")
    judged = osg.criteria("leduc", policy, nemesis, equilibrium)
    assert judged.head_to_head == pytest.approx(judged.against_nemesis, abs=1e-6)
    assert judged.against_nemesis < judged.against_equilibrium < 0


@pytest.mark.parametrize(
    ("game", "arguments", "cause"),
    [
        ("numeral211", {"engine": "openspiel"}, r"[\d,]+ histories.*vector engine"),
        ("limit_holdem", {"algorithm": "dcfr"}, "2,428,287,420 classes.*GB.*pcs-mccfr"),
        ("nolimit_holdem(ranks=3,suits=3)", {}, "bet_sizes"),
        ("leduc(players=3)", {"engine": "vector"}, "two players"),
        ("leduc", {"abstraction": "poi", "algorithm": "lp"}, "imperfect recall"),
        ("numeral211", {"algorithm": "lp"}, "sequences"),
        ("leduc", {"reference": "poi"}, "imperfect recall"),
        ("leduc", {"mode": "symetric"}, "Did you mean symmetric"),
        ("leduc", {"iterations": 0}, "iterations must be"),
        ("leduc", {"engine": "openspiel", "algorithm": "lp"}, "has no lp"),
    ],
)
def test_refusals(game, arguments, cause):
    with pytest.raises(osg.InputError, match=cause):
        osg.evaluate(game, **arguments)


def test_a_policy_that_is_no_distribution_is_refused():
    game = osg.load_game("kuhn")
    policy = random_policy(game, 0)
    policy.action_probability_array[3] = np.nan
    with pytest.raises(osg.InputError, match="sum to 1"):
        osg.exploitability(game, policy)
