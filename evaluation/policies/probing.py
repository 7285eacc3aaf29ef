"""Testing a policy that does not name its game, on random states of each game that it may be for.

OpenSpiel's MCCFR answers uniformly about any state that it has not seen, and so do many tables.
Such a policy of another game would pass for a poor one of this game.
"""

import random
from collections import defaultdict
from contextlib import suppress
from typing import Any

import pyspiel

from ordered_signals.errors import InputError
from ordered_signals.evaluation.policies.borrowed import REMEDY, Borrowed, Lookup
from ordered_signals.games.foreign.bridge import Bridge
from ordered_signals.games.foreign.openspiel_games import twins
from ordered_signals.games.foreign.quiet import quiet_errors
from ordered_signals.games.game import OrderedGame
from ordered_signals.games.registry import short_name
from ordered_signals.games.state import OrderedState

_PROBED_HANDS = 300
_ENOUGH_PROBES = 5  # of one first observation, to say that the policy has never seen it
_WELL_TRAINED = 0.8  # the share of its other states that such a policy knows


def probed(game: OrderedGame, bridge: Bridge | None, policy: Any) -> Borrowed:
    """Return it for the game given, or for that game's twin if it knows only the twin."""
    given, is_users = Borrowed(game, policy, bridge), not _is_compiled(policy)
    if is_users and (bridge is not None or not twins(game)):
        return given
    states = _random_decisions(game)
    if is_users and _knows_any(given, states):
        return given
    candidates = [Borrowed(game, policy, each) for each in (*twins(game), None)]
    for candidate in candidates:
        with suppress(Exception), quiet_errors():  # a stranger's state may raise anything
            if _belongs(candidate, states) and not _knows_more_players(candidate):
                return candidate
    if is_users and not any(_knows_any(each, states) for each in candidates):
        return given
    raise InputError(f"This policy does not know the states of {short_name(game)}. {REMEDY}")


def _is_compiled(policy: Any) -> bool:
    return isinstance(policy, pyspiel.Policy) and type(policy).__module__.startswith("pyspiel")


def _knows_any(candidate: Borrowed, states: list[OrderedState]) -> bool:
    with suppress(Exception), quiet_errors():
        return any(_is_telling(*candidate.answer(state)) for state in states)
    return False


def _is_telling(answer: dict[int, float], state: Any) -> bool:
    return len({answer.get(action, 0) for action in state.legal_actions()}) > 1


def _random_decisions(game: OrderedGame) -> list[OrderedState]:
    rng, decisions = random.Random(0), []
    for _ in range(_PROBED_HANDS):
        state = game.new_initial_state()
        while not state.is_terminal():
            if not state.is_chance_node() and len(state.legal_actions()) > 1:
                decisions.append(state)
            history = [*state.history(), rng.choice(state.legal_actions())]
            state = game.new_initial_state()
            for action in history:
                state.apply_action(action)
    return decisions


def _belongs(candidate: Borrowed, states: list[OrderedState]) -> bool:
    game, policy = candidate.game, candidate.policy
    known: dict[tuple[int, str], list[bool]] = defaultdict(list)
    for state in states:
        answer, asked = candidate.answer(state)
        legal, player = set(asked.legal_actions()), state.current_player()
        if not (set(answer) == legal if type(policy) is pyspiel.Policy else set(answer) <= legal):
            return False
        if abs(sum(answer.values()) - 1) > 1e-4:
            return False
        first_seen = game.sight.text(state.signal[: game.signals.draws[0]], player)
        known[player, first_seen].append(_is_telling(answer, asked))
    return not _may_guess(policy) or _knows_enough(known)


def _knows_enough(known: dict[tuple[int, str], list[bool]]) -> bool:
    """Every player must be known, and a well-trained policy must know every first observation."""
    seen = {key: marks for key, marks in known.items() if any(marks)}
    if {player for player, _ in seen} != {player for player, _ in known}:
        return False
    marks = [mark for each in seen.values() for mark in each]
    has_gap = any(len(each) >= _ENOUGH_PROBES and not any(each) for each in known.values())
    return not (has_gap and sum(marks) >= _WELL_TRAINED * len(marks))


def _may_guess(policy: Any) -> bool:
    """Tell whether it may answer about a state that it does not know."""
    if type(policy) is not pyspiel.Policy:
        return not (_is_compiled(policy) or isinstance(policy, Lookup))
    try:
        policy.action_probabilities(pyspiel.load_game("tic_tac_toe").new_initial_state())
    except pyspiel.SpielError:
        return False
    return True


def _knows_more_players(candidate: Borrowed) -> bool:
    """Kuhn's states keep their names when a player joins, and only a card is added."""
    if candidate.bridge is None or candidate.bridge.theirs.get_type().short_name != "kuhn_poker":
        return False
    players = candidate.game.num_players() + 1
    state = pyspiel.load_game("kuhn_poker", {"players": players}).new_initial_state()
    for card in range(players, 0, -1):
        state.apply_action(card)
    with suppress(LookupError, pyspiel.SpielError):
        return len(set(candidate.policy.action_probabilities(state).values())) > 1
    return False
