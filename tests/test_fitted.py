"""`learned` as it is built for large games, here forced on small ones."""

import numpy as np
import pytest
from helpers import SMALL, same_buckets

import ordered_signals as osg
from ordered_signals.abstractions.clustering import points
from ordered_signals.abstractions.methods.context import Build
from ordered_signals.evaluation.learning import fitted, method, network, sampled_advantages
from ordered_signals.runtime import memory
from ordered_signals.storage import cache, journal


@pytest.fixture
def quickly_fitted(monkeypatch):
    monkeypatch.setattr(method, "is_slow", lambda game: True)
    monkeypatch.setattr(cache, "_WORTH_KEEPING_SECONDS", float("inf"))
    monkeypatch.setattr(points, "FIT_POINTS", 5000)
    monkeypatch.setattr(network, "_STEPS", 300)
    monkeypatch.setattr(fitted, "_CONTEXTS", 32)
    efforts = [each._replace(boards=40) for each in sampled_advantages._EFFORTS]
    monkeypatch.setattr(sampled_advantages, "_EFFORTS", efforts)


@pytest.mark.slow
def test_the_network_learns_a_curve_that_no_line_fits():
    inputs = np.random.default_rng(0).uniform(-1, 1, (4000, 2)).astype(np.float32)
    targets = inputs[:, :1] * inputs[:, 1:]
    predicted = network.Network(inputs[:3000], targets[:3000], np.ones(3000), 0)(inputs[3000:])
    assert np.corrcoef(predicted[:, 0], targets[3000:, 0])[0, 1] > 0.999


def test_sampled_advantages_are_what_the_cards_give_against_a_caller():
    """After checks to the river, a bet of 20 gains 20 times the hand's edge."""
    game = osg.load_game("numeral211(ranks=5,max_bets=1)")
    sampler = sampled_advantages.Sampler(osg.opponent(game, "caller"), 0)
    (keys, _, roots), reaches = sampler._batch(2, sampled_advantages._EFFORTS[0], 0)
    names = [" ".join(map(game.signals.outcome_name, key)) for key in keys[:30]]
    edges = np.array([2 * osg.hand_strength(game, name).equity - 1 for name in names])
    after_checks = (reaches > 0) & roots.any(axis=0)
    assert after_checks.sum() == 2  # one for each seat
    for column in roots[:30, after_checks].T:
        assert column * np.abs(column) == pytest.approx(20 * edges, abs=1e-3)


@pytest.mark.parametrize("game", [SMALL, "limit_holdem(ranks=4,suits=3,max_bets=1)"])
def test_threads_change_nothing_and_its_files_come_back_whole(game, quickly_fitted, use_threads):
    built = []
    for threads in (1, 3):
        use_threads(threads)
        built.append(osg.build_abstraction(game, "learned:10:rounds2:iterations2"))
    assert built[0].num_buckets[-1] == 10
    assert same_buckets(*built)
    for name in ("x.osg", "x.npz"):
        built[0].save(name)
        assert same_buckets(osg.load_abstraction(name), built[0])


def test_a_stopped_round_keeps_its_strategy_and_its_phases(quickly_fitted, own_cache, monkeypatch):
    def counted(name, work):
        def call(*arguments, **options):
            calls.append(name)
            if calls == stop:
                raise KeyboardInterrupt
            return work(*arguments, **options)

        return call

    game, spec = "limit_holdem(ranks=4,suits=3,max_bets=1)", "learned:10:rounds2:iterations2"
    calls, stop, sampler = [], [], sampled_advantages.Sampler
    monkeypatch.setattr(journal, "_WORTH_A_FILE_SECONDS", -1)
    monkeypatch.setattr(fitted, "solve", counted("solve", fitted.solve))
    monkeypatch.setattr(fitted, "Network", counted("fit", fitted.Network))
    monkeypatch.setattr(sampler, "measure", counted("measure", sampler.measure))
    whole = osg.build_abstraction(game, spec)
    stop, calls = calls[:8], []
    with pytest.raises(KeyboardInterrupt):
        osg.build_abstraction(game, spec)
    assert same_buckets(osg.build_abstraction(game, spec), whole)
    assert calls[5:] == ["solve", "measure", "measure", "measure", "fit", "fit"]


def test_too_little_memory_is_refused_before_any_work(monkeypatch):
    monkeypatch.setattr(memory, "free_memory", lambda: (13 * 10**8, ""))
    monkeypatch.setattr(Build, "delegate", None)
    with pytest.raises(osg.TooLargeError, match="Learning buckets"):
        osg.build_abstraction("limit_holdem(ranks=5)", "learned:20:rounds1")


@pytest.mark.slow
def test_it_beats_distribution_on_a_deck_of_24_cards():
    game, grades = "limit_holdem(ranks=6,max_bets=2)", []
    for spec in ("learned:36-200-200-200", "distribution:36-200-200-200"):
        grades.append(osg.evaluate(game, spec, algorithm="pcs", iterations=4e6).exploitability)
    assert grades[0] < 0.85 * grades[1]
