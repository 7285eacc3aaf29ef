"""Finding which game a policy is for.

A Python policy names its game. A C++ one does not, and OpenSpiel's MCCFR answers uniformly about
any state that it has not seen. So it is asked about random states of each game that it may be for.
"""

import os
import random
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pyspiel
from open_spiel.python.policy import UniformRandomPolicy

from ordered_signals.abstractions.abstracted_game import DerivedGame, LiftedPolicy, seats_string
from ordered_signals.errors import InputError
from ordered_signals.games.game import OrderedGame
from ordered_signals.games.openspiel_games import Bridge, bridge_to, likely_origins
from ordered_signals.games.policy import OrderedPolicy
from ordered_signals.games.registry import load_game, short_name
from ordered_signals.games.state import OrderedState

_PROBED_HANDS = 300
_ENOUGH_PROBES = 5  # of one first observation, to say that the policy has never seen it
_WELL_TRAINED = 0.8  # the share of its other states that such a policy knows
_REMEDY = (
    "Pass the game that it was trained on. If that is an abstracted game, pass game.lift(policy). "
    "If it is just barely trained, pass policy.tabular_policy_from_callable(game, ...) of it."
)


def is_uniform(policy: Any) -> bool:
    return type(policy) in (UniformRandomPolicy, pyspiel.UniformPolicy)


def recognised(game: OrderedGame, policy: Any) -> Any:
    """Return a policy that takes our states. Its `game`, if it has one, is a real game of ours."""
    if not hasattr(policy, "action_probabilities"):
        raise InputError(
            f"{policy!r} is no OpenSpiel policy: it has no action_probabilities. "
            "From a solver, take average_policy()."
        )
    if isinstance(policy, LiftedPolicy):
        return LiftedPolicy(policy.derived, _lifted_part(policy.derived, policy.policy))
    if is_uniform(policy) or isinstance(policy, OrderedPolicy):
        return policy
    if (home := _home(policy)) is None:
        return _by_probing(game, policy)
    if isinstance(home, DerivedGame):
        return home.lift(policy)
    if isinstance(home, OrderedGame):
        return Borrowed(home, policy)
    if (bridge := bridge_to(home)) is None:
        raise InputError(f"This policy is for {home}, not for {short_name(game)}. {_REMEDY}")
    return Borrowed(bridge.ours, policy, bridge)


def _home(policy: Any) -> Any:
    home = getattr(policy, "game", None)
    if not isinstance(home, pyspiel.Game):
        return None
    return load_game(home) if home.get_type().short_name == "cached_tree" else home


def _lifted_part(derived: DerivedGame, policy: Any) -> Any:
    if is_uniform(policy):
        return Borrowed(derived, UniformRandomPolicy(derived))
    if (home := _home(policy)) is None:
        return _by_probing(derived, policy)
    if isinstance(home, DerivedGame) and _buckets(home) == _buckets(derived):
        return Borrowed(derived, policy)
    raise InputError(
        f"This policy is for {home}. Lift it with that game, not {short_name(derived)}."
    )


def _buckets(game: DerivedGame) -> list[str | None]:
    return [None if seat is None else seats_string([seat], persist=False) for seat in game.seats]


class Borrowed(OrderedPolicy):
    """Another's policy, asked across `bridge` if it knows one of OpenSpiel's games."""

    def __init__(self, game: OrderedGame, policy: Any, bridge: Bridge | None = None) -> None:
        super().__init__(game)
        self.policy, self.bridge = policy, bridge

    def answer(self, state: OrderedState) -> tuple[dict[int, float], Any]:
        """Return the policy's own answer, and the state that it was asked about."""
        asked = state if self.bridge is None else self.bridge.their_state(state)
        try:
            return dict(self.policy.action_probabilities(asked)), asked
        except (LookupError, pyspiel.SpielError) as error:
            raise InputError(
                f"The policy does not know {asked.information_state_string()!r} in "
                f"{short_name(self.game)}. {_REMEDY}"
            ) from error

    def chances(self, state: OrderedState) -> dict[int, float]:
        answer = self.answer(state)[0]
        return answer if self.bridge is None else self.bridge.our_chances(state.node, answer)


def _by_probing(game: OrderedGame, policy: Any) -> Borrowed:
    if not isinstance(policy, pyspiel.Policy) or not type(policy).__module__.startswith("pyspiel"):
        return Borrowed(game, policy)  # the user's own code, which is given our states
    states = _random_decisions(game)
    for bridge in (*likely_origins(game), None):
        candidate = Borrowed(game, policy, bridge)
        with suppress(InputError), _quiet_errors():
            if _belongs(candidate, states) and not _knows_more_players(candidate):
                return candidate
    raise InputError(f"This policy does not know the states of {short_name(game)}. {_REMEDY}")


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
    may_guess = type(policy) is pyspiel.Policy and not _refuses_strangers(policy)
    known: dict[tuple[int, str], list[bool]] = defaultdict(list)
    for state in states:
        answer, asked = candidate.answer(state)
        legal, player = set(asked.legal_actions()), state.current_player()
        if not (set(answer) == legal if type(policy) is pyspiel.Policy else set(answer) <= legal):
            return False
        if abs(sum(answer.values()) - 1) > 1e-4:
            return False
        first_seen = game.sight.text(state.signal[: game.signals.draws[0]], player)
        known[player, first_seen].append(len(set(answer.values())) > 1)
    return not may_guess or _knows_enough(known)


def _knows_enough(known: dict[tuple[int, str], list[bool]]) -> bool:
    """Every player must be known, and a well-trained policy must know every first observation."""
    seen = {key: marks for key, marks in known.items() if any(marks)}
    if {player for player, _ in seen} != {player for player, _ in known}:
        return False
    marks = [mark for each in seen.values() for mark in each]
    has_gap = any(len(each) >= _ENOUGH_PROBES and not any(each) for each in known.values())
    return not (has_gap and sum(marks) >= _WELL_TRAINED * len(marks))


def _refuses_strangers(policy: Any) -> bool:
    try:
        policy.action_probabilities(pyspiel.load_game("tic_tac_toe").new_initial_state())
    except pyspiel.SpielError:
        return True
    return False


def _knows_more_players(candidate: Borrowed) -> bool:
    """Kuhn's states keep their names when a player joins, and only a card is added."""
    if candidate.bridge is None or candidate.bridge.theirs.get_type().short_name != "kuhn_poker":
        return False
    players = candidate.game.num_players() + 1
    state = pyspiel.load_game("kuhn_poker", {"players": players}).new_initial_state()
    for card in range(players, 0, -1):
        state.apply_action(card)
    with suppress(pyspiel.SpielError):
        return len(set(candidate.policy.action_probabilities(state).values())) > 1
    return False


@contextmanager
def _quiet_errors() -> Iterator[None]:
    """OpenSpiel prints each error before it raises it, and a probe expects some."""
    kept = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)
