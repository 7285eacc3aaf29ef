"""What a player knows, as OpenSpiel's strings and tensors."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyspiel

from ordered_signals.games.state import OrderedState
from ordered_signals.runtime.compiled import Array
from ordered_signals.signals import Signal, SignalModel
from ordered_signals.tree import Node, PublicTree

_MAX_ONE_HOT_ACTIONS = 64


class Sight:
    """How players see the signal. An abstracted game replaces it."""

    shows_deals = True  # otherwise there is no public card, and no private one, but only `text`

    def __init__(self, signals: SignalModel) -> None:
        self.signals = signals
        self.shape: tuple[int, ...] = (max(map(len, signals.visible)), signals.num_outcomes)

    def text(self, signal: Signal, player: int) -> str:
        return self.signals.describe(self.signals.observe(signal, player))

    def write(self, signal: Signal, player: int, tensor: Array) -> None:
        for row, group in enumerate(self.signals.observe(signal, player)):
            for outcome in group:
                tensor[row, outcome] += 1


def information_state(player: int, seen: str, node: Node) -> str:
    return f"p{player} [{seen}] {node.text}"


class Observer:
    """With perfect recall it gives the betting history, and without it only the stakes."""

    def __init__(self, sight: Sight, tree: PublicTree, kind: Any) -> None:
        signals = sight.signals
        self._sight, self._tree, self._public = sight, tree, kind.public_info
        self._recall = kind.perfect_recall
        self._is_own_view = (
            kind.public_info and kind.private_info == pyspiel.PrivateInfoType.SINGLE_PLAYER
        )
        self._private = kind.private_info
        players = signals.num_players
        by_deal = (len(signals.deals), signals.num_outcomes)
        other_shape = by_deal if sight.shows_deals else (len(self._owners(0)), *sight.shape)
        shapes = {"player": (players,), "signal": sight.shape if self._is_own_view else other_shape}
        if self._public and self._recall:
            width = tree.num_actions if tree.num_actions <= _MAX_ONE_HOT_ACTIONS else 3
            shapes["betting"] = (tree.max_length, width)
        elif self._public:
            shapes |= {"stakes": (players,), "alive": (players,), "phase": (signals.num_phases,)}
        sizes = [math.prod(shape) for shape in shapes.values()]
        self.tensor = np.zeros(sum(sizes), np.float32)
        pieces = np.split(self.tensor, np.cumsum(sizes)[:-1])
        self.dict = {
            name: piece.reshape(shape)
            for (name, shape), piece in zip(shapes.items(), pieces, strict=True)
        }

    def _owners(self, player: int) -> Sequence[int]:
        """Return whose private information is shown."""
        if self._private == pyspiel.PrivateInfoType.ALL_PLAYERS:
            return range(self._sight.signals.num_players)
        return (player,) if self._private == pyspiel.PrivateInfoType.SINGLE_PLAYER else ()

    def _chosen_deals(self, signal: Signal, player: int) -> list[tuple[int, ...]]:
        """Serve the views that are no player's own, such as the public one."""
        owners = self._owners(player)
        return [
            tuple(sorted(signal[place]))
            if (self._public if deal.public else deal.player in owners)
            else ()
            for _, deal, place in self._sight.signals.deals
        ]

    def set_from(self, state: OrderedState, player: int) -> None:
        self.tensor.fill(0)
        if self._private == pyspiel.PrivateInfoType.SINGLE_PLAYER:
            self.dict["player"][player] = 1
        if self._is_own_view:
            self._sight.write(state.signal, player, self.dict["signal"])
        elif not self._sight.shows_deals:
            for row, owner in enumerate(self._owners(player)):
                self._sight.write(state.signal, owner, self.dict["signal"][row])
        else:
            for row, group in enumerate(self._chosen_deals(state.signal, player)):
                np.add.at(self.dict["signal"][row], list(group), 1)
        if "betting" in self.dict:
            last = self.dict["betting"].shape[1] - 1
            for turn, action in enumerate(state.node.history):
                is_size = action >= last and last + 1 < self._tree.num_actions
                value = action / (self._tree.num_actions - 1) if is_size else 1
                self.dict["betting"][turn, min(action, last)] = value
        elif self._public:
            self.dict["stakes"][:] = state.node.stakes
            self.dict["alive"][:] = state.node.alive
            self.dict["phase"][state.node.phase] = 1

    def string_from(self, state: OrderedState, player: int) -> str:
        node = state.node
        if self._is_own_view:
            seen = self._sight.text(state.signal, player)
            if self._recall:
                return information_state(player, seen, node)
        elif not self._sight.shows_deals:
            seen = "; ".join(self._sight.text(state.signal, each) for each in self._owners(player))
        else:
            groups = tuple(filter(None, self._chosen_deals(state.signal, player)))
            seen = self._sight.signals.describe(groups)
        own = self._private == pyspiel.PrivateInfoType.SINGLE_PLAYER
        text: str = f"p{player} " * own + f"[{seen}]"
        if not self._public:
            return text
        if self._recall:
            return f"{text} {node.text}"
        stakes = (f"{s:g}" + "f" * (not a) for s, a in zip(node.stakes, node.alive, strict=True))
        return f"{text} phase {node.phase} stakes {' '.join(stakes)}"
