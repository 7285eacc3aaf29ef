"""Players that ignore their cards. They need no listed tree, so they play any game."""

from collections.abc import Callable

import numpy as np

from ordered_signals.abstractions.abstraction import Abstraction
from ordered_signals.abstractions.tables.kinds import BlindTable
from ordered_signals.evaluation.engine import Play
from ordered_signals.evaluation.strategy import Strategy, normalised
from ordered_signals.games.game import OrderedGame
from ordered_signals.games.policy import OrderedPolicy
from ordered_signals.games.state import OrderedState
from ordered_signals.tree import Node, PublicTree

Script = Callable[[PublicTree, Node], int]


class Scripted(OrderedPolicy):
    """`script` gives the action. Without it, all are equally likely."""

    def __init__(self, game: OrderedGame, script: Script | None = None) -> None:
        super().__init__(game)
        self.script = script

    def chances(self, state: OrderedState) -> dict[int, float]:
        return self.at(state.game.tree, state.node)

    def _abroad(self, state: OrderedState) -> dict[int, float]:
        return self.chances(state)

    def at(self, tree: PublicTree, node: Node) -> dict[int, float]:
        if self.script is not None:
            return {self.script(tree, node): 1.0}
        actions = tree.actions(node)
        return dict.fromkeys(actions, 1 / len(actions))

    def strategy(self, game: OrderedGame) -> Strategy:
        space, tree = game.space, game.flat_tree
        weights = [[np.zeros((1, width)) for width in widths] for widths in tree.columns]
        for number, node in enumerate(tree.nodes):
            if self.script is not None and tree.actions[number]:
                action = tree.actions[number].index(self.script(game.tree, node))
                weights[node.player][node.phase][0, tree.span(number).start + action] = 1
        blind = Abstraction(game, [BlindTable(space, p) for p in range(space.num_phases)], "blind")
        return Strategy(game, [Play(blind, normalised(game, p, w)) for p, w in enumerate(weights)])
