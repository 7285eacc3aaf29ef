"""A public tree listed into arrays, for kernels and for the columns of a strategy."""

import hashlib
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ordered_signals.errors import InputError, TooLargeError
from ordered_signals.runtime.compiled import Array, inner
from ordered_signals.tree import TERMINAL, Node, PublicTree, check_child

MAX_NODES = 1_000_000


class TreeArrays(NamedTuple):
    """One entry per node. A node's children are consecutive, and the root is node 0."""

    player: Array
    phase: Array
    first_child: Array
    num_children: Array
    column: Array  # of the node's first action, among its player's actions in its phase
    fold: Array  # two players: what player 0 gets if the hand ends here by a fold
    showdown: Array  # two players: what the winner gets if the hand ends here by a showdown


class Pots(NamedTuple):
    """What `payoff` needs, for any number of players."""

    stakes: Array  # [nodes, players]
    alive: Array
    folds_are_final: bool  # whoever folds loses just the stake so far


@inner
def payoff(pots: Pots, node: int, strengths: Array, own: int) -> float:
    """One player's part of `Node.payoffs`."""
    stakes, alive = pots.stakes[node], pots.alive[node]
    total, below = -float(stakes[own]), 0.0
    while below < stakes[own] and (alive[own] or not pots.folds_are_final):
        level, payers, rivals = float(stakes[own]), 0, 0
        for player in range(len(stakes)):
            if stakes[player] > below:
                level = min(level, stakes[player])
                payers += 1
                rivals += alive[player]
        wins, winners = alive[own] or not rivals, 0
        for player in range(len(stakes)):
            if stakes[player] > below and (alive[player] or not rivals):
                wins &= strengths[player] <= strengths[own]
                winners += strengths[player] == strengths[own]
        if wins:
            total += (level - below) * payers / winners
        below = level
    return total


class FlatTree:
    def __init__(self, tree: PublicTree, num_phases: int) -> None:
        self.nodes: list[Node] = []
        self.actions: list[tuple[int, ...]] = []
        self._list(tree, num_phases)
        players = len(tree.root.stakes)
        self.columns = np.zeros((players, num_phases), np.int64)
        column, fold, showdown = np.zeros((3, len(self.nodes)))
        for number, node in enumerate(self.nodes):
            if node.player != TERMINAL:
                column[number] = self.columns[node.player, node.phase]
                self.columns[node.player, node.phase] += len(self.actions[number])
            elif players == 2:
                (showdown if node.is_showdown else fold)[number] = node.payoffs((1, 0))[0]
        counts = np.array([len(actions) for actions in self.actions])
        self.arrays = TreeArrays(
            np.array([node.player for node in self.nodes]),
            np.array([num_phases - 1 if n.is_showdown else n.phase for n in self.nodes]),
            np.cumsum(counts) - counts + 1,
            counts,
            column.astype(np.int64),
            fold,
            showdown,
        )

    def _list(self, tree: PublicTree, num_phases: int) -> None:
        """Count a node's children when it is made, so that an endless tree is refused at once."""
        total = 1

        def add(node: Node) -> None:
            nonlocal total
            self.nodes.append(node)
            self.actions.append(() if node.player == TERMINAL else tuple(tree.actions(node)))
            if node.player != TERMINAL and not self.actions[-1]:
                raise InputError(
                    f"The decision at {node.text!r} has no actions. End the hand there."
                )
            if (total := total + len(self.actions[-1])) > MAX_NODES:
                raise TooLargeError(
                    f"The betting tree has more than {MAX_NODES:,} nodes. Lower max_bets, or in a "
                    "no-limit game choose bets: add (bet_sizes=1/allin) after the game or its file."
                )

        add(tree.root)
        for node, actions in zip(self.nodes, self.actions, strict=True):
            for action in actions:
                child = tree.child(node, action)
                check_child(node, action, child, num_phases)
                add(child)
        if len({node.text for node in self.nodes}) < len(self.nodes):
            raise InputError("Two nodes of the betting have the same `text`. Give each its own.")

    @cached_property
    def numbers(self) -> dict[tuple[int, ...], int]:
        """Each node's number, by its history."""
        return {node.history: number for number, node in enumerate(self.nodes)}

    @cached_property
    def pots(self) -> Pots:
        stakes = np.array([node.stakes for node in self.nodes], float)
        alive = np.array([node.alive for node in self.nodes], bool)
        parents = np.arange(len(self.nodes)).repeat(self.arrays.num_children)
        is_covered = (stakes * alive).max(axis=1) == stakes.max(axis=1)
        stays_out = alive[parents] | (~alive[1:] & (stakes[1:] == stakes[parents]))
        return Pots(stakes, alive, bool(is_covered.all() and stays_out.all()))

    @cached_property
    def fingerprint(self) -> str:
        """What files call the tree. It holds the payoffs only of a game for two."""
        digest = hashlib.sha256(repr(self.actions).encode())
        for array in self.arrays:
            digest.update(array.astype("<f8").tobytes())
        return digest.hexdigest()[:16]

    @cached_property
    def identity(self) -> str:
        """Equal for trees with the same decisions and payoffs, for any number of players."""
        if len(self.columns) == 2:
            return self.fingerprint
        return f"{self.fingerprint} {hashlib.sha256(self.pots.stakes.data).hexdigest()[:16]}"

    def children(self, number: int) -> range:
        first = int(self.arrays.first_child[number])
        return range(first, first + len(self.actions[number]))

    def call(self, number: int) -> int:
        """Return the child after a check or a call, or the first child if there is none."""
        node, children = self.nodes[number], self.children(number)
        passive = (
            child
            for child in children
            if (self.nodes[child].alive, max(self.nodes[child].stakes))
            == (node.alive, max(node.stakes))
        )
        return next(passive, children[0])

    def decisions(self, player: int, phase: int) -> list[int]:
        chosen = (self.arrays.player == player) & (self.arrays.phase == phase)
        return [int(number) for number in np.flatnonzero(chosen)]

    def span(self, number: int) -> slice:
        """Return the columns of a decision's actions."""
        first = int(self.arrays.column[number])
        return slice(first, first + len(self.actions[number]))
