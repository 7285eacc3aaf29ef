"""What OpenSpiel expects of an abstracted game, and calls that must not end the interpreter."""

import pickle
import random
import subprocess
import sys
from collections import Counter

import pyspiel
import pytest
from helpers import SUITED, states
from open_spiel.python import observation, policy
from open_spiel.python.algorithms import cfr

import ordered_signals as osg

SMALL = "abstracted(game=leduc,abstraction=poi)"


@pytest.mark.parametrize(
    ("name", "signal"),
    [
        (SMALL, (0, 3, 4)),
        (f"abstracted(game={SUITED},abstraction=lossless)", (0, 3, 1, 2, 4)),
        ("abstracted(game=leduc,abstraction=poi,player=1)", (0, 3, 4)),
        ("abstracted(game=dice(sides=3),abstraction=ehs:2)", (0, 1, 2)),
        ("bins(game=leduc,abstraction=ehs:2)", (0, 1, 0, 1)),
    ],
)
def test_resampling_draws_from_all_that_the_player_cannot_tell_apart(name, signal):
    game, uniform = osg.load_game(name), random.Random(0).random
    state, expected = game.state_at(signal, (1, 1)), Counter()
    for other, chance in game.signals.enumerate(len(signal)):  # brute force
        twin = game.state_at(other, (1, 1))
        if twin.information_state_string(0) == state.information_state_string(0):
            expected[game.signals.observe(other, 0)] += chance
    drawn = [state.resample_from_infostate(0, uniform) for _ in range(1500)]
    found = Counter(game.signals.observe(each.signal, 0) for each in drawn)
    assert set(found) == set(expected)
    for seen, chance in expected.items():
        assert found[seen] / 1500 == pytest.approx(chance / expected.total(), abs=0.05)
    assert {each.node.history for each in drawn} == {(1, 1)}


@pytest.mark.parametrize("private", list(pyspiel.PrivateInfoType.__members__.values()))
@pytest.mark.parametrize(("public", "recall"), [(False, False), (True, False), (True, True)])
def test_every_observer_sees_only_buckets(private, public, recall):
    game = osg.load_game("abstracted(game=leduc(max_bets=1),abstraction=ehs:2)")
    kind = pyspiel.IIGObservationType(public, recall, private)
    observer, seen = observation.make_observation(game, kind), {}
    for state in states(game):
        observer.set_from(state, 0)
        view = (observer.string_from(state, 0), observer.tensor.tobytes())
        known = (len(state.signal), *map(state.information_state_string, (0, 1)))
        assert seen.setdefault(known, view) == view
    assert len(set(seen.values())) > 1 or (not public and private.name == "NONE")


@pytest.mark.parametrize("name", [SMALL, "bins(game=leduc,abstraction=poi)", "kuhn"])
def test_policies_solvers_and_the_type_survive_pickling(name):
    game = osg.load_game(name)
    solver = cfr.CFRSolver(game)
    solver.evaluate_and_update_policy()
    table, kind, copied = pickle.loads(
        pickle.dumps((policy.TabularPolicy(game), game.get_type(), solver))
    )
    assert (kind.short_name, str(table.game)) == (game.get_type().short_name, str(game))
    for each in (solver, copied):
        each.evaluate_and_update_policy()
    assert copied.average_policy().to_dict() == solver.average_policy().to_dict()


def test_a_compiled_solver_survives_pickling():
    solver = pyspiel.CFRSolver(osg.load_game("abstracted(game=kuhn,abstraction=ehs:2)"))
    copied = pickle.loads(pickle.dumps(solver))
    for each in (solver, copied):
        each.evaluate_and_update_policy()
    tables = [each.tabular_average_policy().policy_table() for each in (solver, copied)]
    assert tables[0] == tables[1]


def test_a_players_mask_is_empty_at_a_chance_node():
    ours, theirs = (pyspiel.load_game(name) for name in ("ordered_leduc", "leduc_poker"))
    for history in ((), (0, 1), (0, 1, 2), (0, 1, 2, 0)):
        masks = []
        for state in (ours.new_initial_state(), theirs.new_initial_state()):
            for action in history:
                state.apply_action(action)
            masks.append([state.legal_actions_mask(player) for player in (0, 1)])
        assert masks[0] == masks[1]


CALLS = """
import contextlib, numpy as np, ordered_signals as osg
calls = 0
for name in ("rhode_island", "abstracted(game=leduc,abstraction=poi)"):
    game = osg.load_game(name)
    for signal, history in (((), ()), ((0, 3), ()), ((0, 3), (1, 1)), ((0, 3), (2, 0))):
        for method in dir(game.new_initial_state()):
            for arguments in ((), (0,), (-1,), (99,), (0, 0), (-3, 99), ([99],)):
                with contextlib.suppress(Exception):
                    if not method.startswith("_"):
                        calls += 1
                        getattr(game.state_at(signal, history), method)(*arguments)
wild = np.full((9, 3), 30000)
evaluate = osg.load_game("rhode_island").signals.ranking.evaluate
for call in (evaluate, osg.HandIndex(13, 4, [3]).canonicalise):
    with contextlib.suppress(osg.InputError):
        call(wild)
        calls = 0
print(calls)
"""


def test_no_call_on_a_state_ends_the_interpreter():
    done = subprocess.run([sys.executable, "-c", CALLS], capture_output=True, check=False)
    assert done.returncode == 0, done.stderr[-500:]
    assert int(done.stdout.split()[-1]) > 1000
