"""The streaming measures against OpenSpiel, the resident engine and published grades."""

import os
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import nullcontext

import pytest
from helpers import SUITED, Notes, openspiel_exploitability

import ordered_signals as osg
from ordered_signals.evaluation.engine import stage
from ordered_signals.evaluation.engine.dealing import deals
from ordered_signals.evaluation.engine.kernels import warmth
from ordered_signals.evaluation.engine.measuring import resumable
from ordered_signals.evaluation.engine.measuring.measurement import Trunk
from ordered_signals.evaluation.policies.scripted import Scripted
from ordered_signals.runtime.progress import reporting
from ordered_signals.storage.store import cache_path

FOUR_PHASES = "limit_holdem(ranks=5,suits=3,max_bets=2)"


@pytest.mark.parametrize(
    ("game", "spec", "responses", "against_caller"),  # by release 933aeaf, whose engine is another
    [
        (FOUR_PHASES, "ehs:8-20-20-20", (8.000506, 6.022852), 4.327231),
        (
            "nolimit_holdem(ranks=6,suits=2,stack=600,bet_sizes=1/allin)",
            "ehs:8-20-20-20",
            (14.076142, 2.277163),
            37.364008,
        ),
        ("flop_holdem(ranks=6)", "kroi:1", (66.710068, 52.780865), 7.871999),
    ],
)
def test_trained_strategies_keep_their_grades(game, spec, responses, against_caller):
    strategy = osg.solve(game, spec, algorithm="es-mccfr", iterations=30_000)
    assert osg.best_response_values(game, strategy) == pytest.approx(responses, rel=2e-5)
    won = osg.head_to_head(game, strategy, osg.opponent(game, "caller"))
    assert won == pytest.approx(against_caller, rel=2e-5)


@pytest.mark.parametrize(
    "name",
    [
        "leduc(stack=3,bets=1/1)",
        "dice(sides=2)",
        "poker(ranks=3,suits=2,hole_cards=1,board_cards=0/1/1/1,ante=1,bets=0/0/0/2,max_bets=1)",
    ],
)
def test_one_board_at_a_time_gives_openspiels_grade(name, monkeypatch):
    monkeypatch.setattr(deals, "_BATCH_ROWS", 1)
    game = osg.load_game(name)
    trained = osg.solve(game, "ehs:3", iterations=10)
    for strategy in (trained, osg.opponent(game, "caller"), osg.opponent(game, "raiser")):
        found = osg.grade(game, strategy)
        assert found.exploitability == pytest.approx(
            openspiel_exploitability(game, strategy), abs=1e-5
        )
        assert (found.exact, found.interval) == (True, (found.exploitability,) * 2)


@pytest.mark.parametrize(
    "game",
    [
        "leduc(bets=0/4)",
        # Two hole cards, blinds, exits to a later phase, and no-limit shapes.
        pytest.param(SUITED, marks=pytest.mark.slow),
        pytest.param("flop_holdem(ranks=4,suits=2,max_bets=2)", marks=pytest.mark.slow),
        pytest.param("leduc(stack=8,bets=1/1,bet_sizes=1/allin)", marks=pytest.mark.slow),
    ],
)
def test_unrolled_kernels_give_the_same_bits_and_take_over_within_a_run(game, monkeypatch):
    def run():
        result = osg.evaluate(game, "kroi:1", "asymmetric", iterations=40)
        tables = [table.tolist() for play in result.policy.plays for table in play.tables]
        return tables, result.curve, result.value, osg.exploitability(game, result.policy)

    monkeypatch.setattr(warmth, "_visits", Counter())
    monkeypatch.setattr(warmth, "_unrolled", {})
    monkeypatch.setattr(warmth, "_MIN_LOADED_VISITS", 0)
    loops = run()
    assert not warmth._unrolled
    monkeypatch.setattr(warmth, "MIN_UNROLLED_VISITS", max(warmth._visits.values()) / 4)
    monkeypatch.setattr(stage, "_VISITS_PER_LOOK", 0)
    warmth._visits.clear()
    assert run() == loops
    assert warmth._unrolled


def test_the_raiser_raises_the_least_and_calls_at_the_cap():
    game = osg.load_game("leduc(stack=9,bets=2/2,max_bets=2)")
    raiser, state = osg.opponent(game, "raiser"), game.state_at([0, 3], [])
    for expected in (3, 5, 1):
        assert raiser.action_probabilities(state)[expected] == 1
        state.apply_action(expected)


def test_always_folding_loses_the_blinds():
    """750 mb/g, in Johanson et al. (2011). No later phase is ever reached."""
    game = osg.load_game(FOUR_PHASES)
    folder = Scripted(game, lambda tree, node: tree.actions(node)[0])
    assert osg.grade(game, folder).exploitability == pytest.approx(7.5, abs=1e-5)


def test_the_same_seed_takes_the_same_boards(monkeypatch):
    seen, values_below = [], Trunk.values_below

    def spy(trunk, contests, chosen, *rest, **more):
        seen.append(tuple(chosen))
        return values_below(trunk, contests, chosen, *rest, **more)

    def boards(strategy, seed):
        seen.clear()
        osg.grade(FOUR_PHASES, strategy, boards=6, seed=seed)
        return sorted(seen)

    monkeypatch.setattr(Trunk, "values_below", spy)
    assert boards("caller", 1) == boards("uniform", 1) != boards("uniform", 2)


def test_enough_boards_make_the_grade_exact():
    assert osg.grade("leduc", "uniform", boards=4) == osg.grade("leduc", "uniform")
    with pytest.raises(osg.InputError, match="boards must be at least 4"):
        osg.grade("leduc", "uniform", boards=1)


@pytest.mark.parametrize("boards", [None, 30])
@pytest.mark.parametrize("resolves", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_an_interrupted_grade_resumes_to_the_same_result(boards, resolves, monkeypatch):
    blueprint = osg.solve(FOUR_PHASES, "ehs:3", iterations=2) if resolves else None

    def player():
        """A new one each time, as in a new process."""
        return osg.resolving(blueprint, iterations=2) if resolves else "uniform"

    whole, saved = osg.grade(FOUR_PHASES, player(), boards), []

    class Interrupter(Notes):
        def task(self, description, total):
            def advance(_):
                saved.append(1)
                if len(saved) == 3:
                    raise KeyboardInterrupt

            return nullcontext(advance)

    monkeypatch.setattr(resumable, "LONG_SECONDS", 0)
    with pytest.raises(KeyboardInterrupt), reporting(Interrupter()):
        osg.grade(FOUR_PHASES, player(), boards)
    with reporting(other := Notes()):
        osg.grade(FOUR_PHASES, "raiser", boards)
    with reporting(again := Notes()):
        assert osg.grade(FOUR_PHASES, player(), boards) == whole
    assert not any("Resuming" in note for note in other.notes)
    assert any("Resuming from 3 of" in note and "takes about" in note for note in again.notes)
    [(total, advances)] = [task for task in again.tasks.values() if task[0]]
    assert advances == [3] + [1] * (total - 3)


@pytest.mark.slow
def test_a_killed_grade_resumes(tmp_path, monkeypatch):
    monkeypatch.setenv("ORDERED_SIGNALS_CACHE", str(tmp_path / "cache"))
    game = "limit_holdem(ranks=7,max_bets=1)"
    code = (
        "import ordered_signals as osg\n"
        "from ordered_signals.evaluation.engine.measuring import resumable\n"
        "from ordered_signals.storage import store\n"
        "store.INTERVAL_SECONDS = resumable.LONG_SECONDS = 0\n"
        f"osg.grade({game!r}, 'caller')"
    )
    with subprocess.Popen([sys.executable, "-c", code]) as process:
        while not list(cache_path("").parent.rglob("*.osg")) and process.poll() is None:
            time.sleep(0.01)
        os.kill(process.pid, signal.SIGKILL)
    monkeypatch.setattr(resumable, "LONG_SECONDS", 0)
    with reporting(heard := Notes()):
        resumed = osg.grade(game, "caller")
    assert any("Resuming" in note for note in heard.notes)
    assert resumed == osg.grade(game, "caller")


@pytest.mark.slow
@pytest.mark.parametrize(("name", "published"), [("caller", 1163.48), ("raiser", 3697.69)])
def test_published_grades_in_limit_holdem(name, published):
    """In mb/g, from Johanson, Waugh, Bowling and Zinkevich (2011)."""
    assert 100 * osg.grade("limit_holdem", name).exploitability == pytest.approx(
        published, abs=0.01
    )


@pytest.mark.slow
def test_the_estimate_covers_uniform_plays_grade_in_limit_holdem():
    low, high = osg.grade("limit_holdem", "uniform", boards=20).interval
    assert 0.9 * 34.6632 < low < 34.6632 < high < 1.1 * 34.6632  # from an independent program
