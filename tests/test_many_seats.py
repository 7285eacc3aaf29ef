"""Three to ten players: buckets, the compiled sampler and matches."""

import random

import numpy as np
import pyspiel
import pytest
from helpers import same_buckets
from open_spiel.python.algorithms.expected_game_score import policy_value

import ordered_signals as osg
from ordered_signals.abstractions.spec import methods
from ordered_signals.evaluation.solvers import multiway_mccfr
from ordered_signals.flat_tree import payoff

LARGE = "numeral211(players={},ranks=6,max_bets=1)"
TINY = "leduc(players={},ranks=3,max_bets=1)"
SPECS = [
    name + {"none": "", "recall": ":1", "counts": ":4"}[method.argument]
    for name, method in methods.items()
    if name not in ("learned", "weva") and not method.is_users
] + ["paemd:4:ochs", "learned:4:rounds1:iterations3"]


@pytest.mark.parametrize("spec", SPECS)
def test_a_large_game_gets_the_heads_up_buckets(spec):
    heads_up, six = (osg.build_abstraction(LARGE.format(players), spec) for players in (2, 6))
    assert six.game.num_players() == 6
    assert same_buckets(six, heads_up)


@pytest.mark.parametrize("spec", SPECS)
def test_every_method_builds_for_a_small_game_of_three(spec):
    built = osg.build_abstraction(TINY.format(3), spec)
    assert built.bucket("Kh Ks", player=2) != built.bucket("Jh Ks", player=2)


def test_small_games_keep_their_features_against_every_opponent():
    # The ace of three-player Kuhn always wins, and the king does if neither other has it.
    assert osg.hand_strength("kuhn(players=3)", "Q").equity == pytest.approx(1 / 3)


@pytest.mark.parametrize("name", ["x.osg", "x.npz", "x.csv", None])
@pytest.mark.parametrize(("game", "cards"), [(LARGE, "As2h 3h 4c"), (TINY, "Kh Js")])
def test_heads_up_buckets_fit_more_seats(game, cards, name):
    built = osg.build_abstraction(game.format(2), "kroi:1")
    if name:
        built.save(name)
    fitted = osg.build_abstraction(game.format(3), name or built)
    assert fitted.bucket(cards, player=2) == built.bucket(cards)
    assert fitted.refines(built)
    with pytest.raises(osg.InputError):
        osg.build_abstraction("leduc(players=3)", name or built)


@pytest.mark.parametrize("spec", ["ehs:5", "lossless"])
def test_an_abstracted_game_of_ten_plays_and_resamples(spec):
    game = osg.load_game(f"abstracted(game={LARGE.format(10)},abstraction={spec})")
    pyspiel.random_sim_test(game, 2, True, False)
    state = game.state_at(range(3, 24), [1] * 12)
    drawn = state.resample_from_infostate(7, random.Random(0).random)
    assert drawn.information_state_string(7) == state.information_state_string(7)
    assert drawn.signal != state.signal
    assert len(set(drawn.signal)) == 21


@pytest.mark.parametrize("folds_are_final", [True, False])
def test_compiled_payoffs_are_the_nodes_own(folds_are_final):
    rng = np.random.default_rng(0)
    pots = osg.load_game("leduc(players=3)").flat_tree.pots
    assert pots.folds_are_final
    for _ in range(300):
        stakes, strengths = rng.integers(1, 4, (2, 5)).astype(float)
        alive = rng.random(5) < 0.6
        alive[stakes.argmax() if folds_are_final else 0] = True
        pots = type(pots)(stakes[None], alive[None], folds_are_final)
        expected = osg.Node(osg.TERMINAL, 0, tuple(stakes), tuple(alive)).payoffs(strengths)
        assert [payoff(pots, 0, strengths, own) for own in range(5)] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "bound"),  # OpenSpiel's own sampler is at 0.069 after 100,000 iterations of the second
    [("kuhn(players=4)", 0.01), (TINY.format(3), 0.069)],
)
def test_the_sampler_nears_an_equilibrium_by_openspiels_measure(name, bound):
    game = osg.load_game(name)
    strategy = osg.solve(game, algorithm="es-mccfr", iterations=100_000)
    assert osg.exploitability(game, strategy) < bound


def test_pruning_skips_work_and_loses_little(monkeypatch):
    def solve():
        game = osg.load_game("leduc(players=3,ranks=2,max_bets=1)")
        seats = [osg.build_abstraction(game, "lossless")] * 3
        solver = multiway_mccfr.MultiwaySampler(multiway_mccfr.Job(game, seats, range(3), ""))
        solver.iterate(range(1, 200_000))
        return sum(log.length[0] for log in solver._logs), solver.exploitability([solver] * 3, None)

    pruned = solve()
    monkeypatch.setattr(multiway_mccfr, "_HOPELESS", np.inf)
    whole = solve()
    assert pruned[0] < 0.98 * whole[0]
    assert pruned[1] < 1.5 * whole[1]


def test_threads_and_a_checkpoint_change_nothing(use_threads):
    def solve(iterations, threads, checkpoint=False):
        use_threads(threads)
        options = {"iterations": iterations, "checkpoint": checkpoint}
        return osg.solve(LARGE.format(4), "ehs:5", **options).plays[3].tables[2]

    whole = solve(20_000, 1)
    assert not np.array_equal(whole, solve(7000, 3, "run.checkpoint"))
    assert np.array_equal(whole, solve(20_000, 3, "run.checkpoint"))


def test_a_match_rotates_a_through_the_seats_against_copies_of_b():
    game = osg.load_game("kuhn(players=3)")
    own, other = osg.solve(game, iterations=30), osg.opponent(game, "raiser")
    tables = [[own if player == seat else other for player in range(3)] for seat in range(3)]
    values = [policy_value(game.new_initial_state(), t)[seat] for seat, t in enumerate(tables)]
    compiled = osg.play_match(game, own, other, 300_000)
    by_bots = osg.play_match(game, own, lambda seat: Raiser(), 3000)
    assert (compiled.hands, by_bots.hands) == (300_000, 3000)
    for played in (compiled, by_bots):
        assert abs(played.mean - np.mean(values)) < 1.5 * played.margin < 0.1
    with pytest.raises(osg.InputError, match="One bot"):
        osg.play_match(game, own, Raiser())


class Raiser(pyspiel.Bot):
    def step(self, state):
        return 1


def test_a_trained_table_beats_the_scripted_players(run):
    game = LARGE.format(4)
    run("solve", game, "ehs:8", "--iterations", "100000", "-o", "four.strategy")
    for other in ("caller", "uniform"):
        played = run("match", game, "four.strategy", other, "--hands", "40000", "--json")
        assert played["interval"][0] > 0
        assert played["exact"] is None
    assert "two players" in run("match", game, "four.strategy", "lbr", code=2)
    assert "`match`" in run("grade", game, "four.strategy", code=2)


def test_a_strategy_for_other_stakes_is_refused():
    strategy = osg.solve("kuhn(players=3)", iterations=2)
    with pytest.raises(osg.InputError, match="betting differs"):
        osg.exploitability("kuhn(players=3,bets=5/)", strategy)


def test_ochs_refuses_a_game_of_three_that_has_no_hole_cards_and_board():
    with pytest.raises(osg.InputError, match="two players"):
        osg.build_abstraction("dice(players=3,sides=3)", "ochs:2")
