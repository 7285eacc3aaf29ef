"""The OpenSpiel state: a signal and a public node."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol

import pyspiel

from ordered_signals.errors import InputError, require_range
from ordered_signals.signals import Signal, SignalModel
from ordered_signals.tree import TERMINAL, Node, PublicTree

CHANCE = int(pyspiel.PlayerId.CHANCE)


class Rulebook(Protocol):
    """What a state asks of its game."""

    signals: SignalModel
    tree: PublicTree
    first_player: int

    def new_initial_state(self) -> "OrderedState": ...
    def state_at(self, signal: Sequence[int], history: Sequence[int]) -> "OrderedState": ...
    def player_to_act(self, signal: Signal, node: Node) -> int: ...
    def chance_outcomes(self, signal: Signal) -> dict[int, float]: ...
    def actions(self, node: Node) -> dict[int, Node | None]: ...
    def child(self, node: Node, action: int) -> Node | None: ...
    def payoffs(self, signal: Signal, node: Node) -> list[float]: ...
    def resample(self, signal: Signal, player: int, uniform: Callable[[], float]) -> Signal: ...


class OrderedState(pyspiel.State):
    # OpenSpiel deep-copies and pickles a state's __dict__. A slot keeps the game out of it.
    __slots__ = ("__dict__", "game")

    def __init__(self, game: Rulebook) -> None:
        super().__init__(game)
        self.game = game
        self.signal: Signal = ()
        self.node: Node = game.tree.root
        self._player = game.first_player

    def current_player(self) -> int:
        return self._player

    def is_terminal(self) -> bool:
        return self._player == TERMINAL

    def is_chance_node(self) -> bool:
        return self._player == CHANCE

    def _legal_actions(self, player: int) -> list[int]:
        return list(self.game.actions(self.node))

    def legal_actions(self, player: int | None = None) -> list[int]:
        """Spare Python callers the trip through C++."""
        if self._player == CHANCE:
            return [outcome for outcome, _ in self.chance_outcomes()]
        if self._player == TERMINAL or player not in (None, self._player):
            return []
        return list(self.game.actions(self.node))

    def legal_actions_mask(self, player: int | None = None) -> list[int]:
        """OpenSpiel's own would write a chance node's outcomes past the end of a player's mask."""
        player = self._player if player is None else player
        size = self.game.signals.num_outcomes if player == CHANCE else self.game.tree.num_actions
        mask = [0] * size
        for action in self.legal_actions() if player == self._player else ():
            mask[action] = 1
        return mask

    def chance_outcomes(self) -> list[tuple[int, float]]:
        if self._player != CHANCE:
            raise InputError(f"{self} is no chance node.")
        return list(self.game.chance_outcomes(self.signal).items())

    def _apply_action(self, action: int) -> None:
        game = self.game
        if self._player == CHANCE and action in game.chance_outcomes(self.signal):
            self.signal += (action,)
        elif self._player >= 0 and (child := game.child(self.node, action)):
            self.node = child
        else:
            raise InputError(self._why_illegal(action))
        self._player = game.player_to_act(self.signal, self.node)

    def _why_illegal(self, action: int) -> str:
        if self._player == TERMINAL:
            return f"Action {action} is illegal: the hand {self} is over."
        names = [f"{a} ({self._action_to_string(self._player, a)})" for a in self.legal_actions()]
        shown = names if len(names) < 9 else [*names[:4], "...", names[-1]]
        return f"Action {action} is illegal at {self}. Legal actions: {', '.join(shown)}."

    def _action_to_string(self, player: int, action: int) -> str:
        if player == CHANCE:
            return f"Deal {self.game.signals.outcome_name(action)}"
        return self.game.tree.action_name(action)

    def returns(self) -> list[float]:
        if self._player != TERMINAL:
            return [0.0] * len(self.node.stakes)
        return self.game.payoffs(self.signal, self.node)

    def resample_from_infostate(self, player: int, uniform: Callable[[], float]) -> "OrderedState":
        require_range("player", player, 0, len(self.node.stakes) - 1)
        signal = self.game.resample(self.signal, player, uniform)
        return self.game.state_at(signal, self.node.history)

    def __str__(self) -> str:
        # Draws keep their order: OpenSpiel's best response tells states apart by this string.
        return f"[{' '.join(map(self.game.signals.outcome_name, self.signal))}] {self.node.text}"

    def __reduce__(self) -> tuple[Any, ...]:
        return replay, (self.game, self.history())


def replay(game: Rulebook, actions: Iterable[int]) -> OrderedState:
    state = game.new_initial_state()
    for action in actions:
        state.apply_action(action)
    return state
