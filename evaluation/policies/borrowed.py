"""Another's policy, asked about the states of its own game."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import pyspiel

from ordered_signals.errors import InputError, brief
from ordered_signals.games.foreign.bridge import Bridge
from ordered_signals.games.game import OrderedGame
from ordered_signals.games.policy import OrderedPolicy
from ordered_signals.games.registry import short_name
from ordered_signals.games.state import OrderedState

REMEDY = (
    "Pass the game that it was trained on. If that is an abstracted game, pass game.lift(policy). "
    "If it is just barely trained, pass policy.tabular_policy_from_callable(game, ...) of it."
)


class Borrowed(OrderedPolicy):
    """With a `bridge`, the policy sees only the states and actions of OpenSpiel's game."""

    def __init__(self, game: OrderedGame, policy: Any, bridge: Bridge | None = None) -> None:
        super().__init__(game)
        self.policy, self.bridge = policy, bridge

    def answer(self, state: OrderedState) -> tuple[dict[int, float], Any]:
        """Return the policy's own answer, and the state that it was asked about."""
        asked = state if self.bridge is None else self.bridge.their_state(state)
        try:
            return dict(self.policy.action_probabilities(asked)), asked
        except (LookupError, pyspiel.SpielError) as error:
            home = short_name(self.game) if self.bridge is None else self.bridge.theirs
            raise InputError(
                f"The policy does not know {asked.information_state_string()!r} in {home}. {REMEDY}"
            ) from error

    def chances(self, state: OrderedState) -> dict[int, float]:
        chances = distribution(*self.answer(state))
        return chances if self.bridge is None else self.bridge.our_chances(state.node, chances)


def distribution(answer: Mapping[int, float], state: Any) -> dict[int, float]:
    """Refuse an answer that is no distribution over the state's legal actions."""
    is_ours = isinstance(state, OrderedState)
    legal = state.game.actions(state.node) if is_ours else dict.fromkeys(state.legal_actions())
    chances = {int(action): float(chance) for action, chance in answer.items() if action in legal}
    if not (abs(sum(chances.values()) - 1) < 1e-4 and min(chances.values()) > -1e-9):
        raise InputError(
            f"At {state if is_ours else state.information_state_string()} the policy gives "
            f"{brief(answer)}. Give probabilities that sum to 1 over the legal actions "
            f"{list(legal)[:20]}."
        )
    return chances


class Lookup:
    """A dict from information states to probabilities, as a policy."""

    def __init__(self, table: Mapping[str, Any]) -> None:
        self.table = table

    def action_probabilities(self, state: Any) -> dict[int, float]:
        """An entry is a dict, pairs, or a number for each action id or for each legal action."""
        name = state.information_state_string()
        if name not in self.table:  # a defaultdict must not answer for a stranger
            raise KeyError(name)
        entry = self.table[name]
        with suppress(TypeError, ValueError):
            return dict(entry)
        for actions in (range(state.num_distinct_actions()), state.legal_actions()):
            with suppress(TypeError, ValueError):
                return dict(zip(actions, map(float, entry), strict=True))
        raise InputError(
            f"At {name!r} the dict has {brief(entry)}. Give a probability for each of the legal "
            f"actions {state.legal_actions()[:20]}, or a dict from actions to probabilities."
        )
