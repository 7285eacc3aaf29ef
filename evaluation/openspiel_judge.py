"""OpenSpiel's own best response on our Python games, for any number of players.

`cached_tree` keeps every state in C++ after its first visit, which is what makes this quick.
"""

from typing import Any

import numpy as np
import pyspiel

from ordered_signals.abstractions.abstracted_game import nested
from ordered_signals.errors import TooLargeError, finite, format_bytes
from ordered_signals.evaluation.policies.tabulate import example_signals
from ordered_signals.evaluation.strategy import Strategy, unabstracted
from ordered_signals.games.game import OrderedGame
from ordered_signals.games.observer import information_state
from ordered_signals.games.registry import short_name
from ordered_signals.runtime.memory import require_memory
from ordered_signals.space import View

MAX_HISTORIES = 5_000_000
_BYTES_PER_HISTORY = 2000


def require_enumerable(game: OrderedGame, copies: int = 1) -> None:
    remedy = "Use a smaller game, or `solve` it and judge the strategy by `match`."
    if game.num_players() == 2:
        remedy = "Use the vector engine."
    histories = game.signals.count(game.signals.num_phases - 1)
    if histories <= MAX_HISTORIES:  # beyond that, do not even list the betting
        nodes = np.bincount(game.flat_tree.arrays.phase).tolist()
        histories = sum(count * game.signals.count(phase) for phase, count in enumerate(nodes))
    if histories > MAX_HISTORIES:
        raise TooLargeError(
            f"{short_name(game)} is too large for OpenSpiel's algorithms: it has at least "
            f"{histories:,} histories ({format_bytes(histories * _BYTES_PER_HISTORY)}), "
            f"and the limit is {MAX_HISTORIES:,}. {remedy}"
        )
    require_memory(copies * histories * _BYTES_PER_HISTORY, f"{histories:,} histories", remedy)


def cached_tree(params: dict[str, Any]) -> Any:
    return pyspiel.load_game("cached_tree", params)


class Judge:
    """Measures strategies with OpenSpiel's C++ best response, in the real game."""

    def __init__(self, game: OrderedGame) -> None:
        require_enumerable(game)
        self.game, self.cached = game, cached_tree(nested(game))
        raw, tree, self._states = unabstracted(game, View.RAW), game.flat_tree, []
        for player in range(game.num_players()):
            for phase in range(game.signals.num_phases):
                for _, signal in example_signals(raw, player, phase):
                    seen = game.sight.text(signal, player)
                    self._states += [
                        (information_state(player, seen, tree.nodes[number]), number, signal)
                        for number in tree.decisions(player, phase)
                    ]

    def _policy(self, strategy: Strategy) -> Any:
        table = {name: list(strategy.at(n, signal).items()) for name, n, signal in self._states}
        return pyspiel.TabularPolicy(table)

    def exploitability(self, strategy: Strategy) -> float:
        return finite(
            pyspiel.nash_conv(self.cached, self._policy(strategy)) / self.game.num_players()
        )

    def value(self, strategy: Strategy) -> float:
        root = self.cached.new_initial_state()
        return finite(pyspiel.expected_returns(root, self._policy(strategy), -1, True)[0])
