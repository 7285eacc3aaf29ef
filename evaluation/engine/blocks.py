"""The public tree cut into one subtree per phase and betting history, up to eight to a block.

Subtrees of one outline differ only in their stakes, so a whole game's blocks run eight of them in
SIMD lanes. A spot has too few that are alike. Its blocks are *forests*, and hands fill the lanes.
"""

from collections import defaultdict
from collections.abc import Sequence
from heapq import heappop, heappush
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ordered_signals.evaluation.engine.kernels.shapes import (
    EMPTY,
    FIRST_ENTRY,
    Decision,
    Form,
    Leaf,
    Outline,
    form_of,
)
from ordered_signals.flat_tree import FlatTree
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.memory import without_collection
from ordered_signals.simd import lanes
from ordered_signals.simd.lanes import TILE, WIDTH
from ordered_signals.tree import TERMINAL

_FOLD, _SHOWDOWN, _EXIT = range(3)
_FOREST_SEQUENCES = 100  # of one player; the sums of more would outgrow the processor's cache


class _Subtree(NamedTuple):
    root: int
    outline: Outline
    columns: tuple[list[int], list[int]]  # of a strategy, by player and sequence
    leaves: tuple[list[int], ...]  # the nodes, by kind


class Block:
    """Its arrays have a column per lane, with -1 in a spare one."""

    num_lanes = WIDTH  # that its kernels work on

    def __init__(self, tree: FlatTree, subtrees: list[_Subtree], lane_of: list[int]) -> None:
        self.outline, self.roots = subtrees[0].outline, [each.root for each in subtrees]
        self.columns = [_across([each.columns[p] for each in subtrees]) for p in range(2)]
        exits = [[lane_of[node] for node in each.leaves[_EXIT]] for each in subtrees]
        self.exit_lanes = _across(exits)  # the next phase's block * WIDTH + lane, or -1
        ends = np.array([each.leaves[_FOLD] + each.leaves[_SHOWDOWN] for each in subtrees], int).T
        self._leaf_chips = tree.arrays.fold[ends] + tree.arrays.showdown[ends]
        self._chips: dict[Form, Array] = {}

    @classmethod
    def grouped(cls, subtrees: list[_Subtree]) -> list[list[_Subtree]]:
        alike = defaultdict(list)
        for subtree in subtrees:
            alike[subtree.outline].append(subtree)
        return [each[n : n + WIDTH] for each in alike.values() for n in range(0, len(each), WIDTH)]

    def form(self, traverser: int, is_read: bool = False) -> Form:
        """Baselines would falsify values that are read, or that come from a later phase."""
        return form_of(self.outline, traverser, not (is_read or self.outline.exits))

    def chips(self, form: Form) -> Array:
        """Return lanes, one for each term of the form."""
        if form not in self._chips:
            chips = lanes.zeros(len(form.shape.formula_sequences))
            lanes.floats(chips)[:, : self._leaf_chips.shape[1]] = form.chips(self._leaf_chips)
            self._chips[form] = chips
        return self._chips[form]

    def actions(self, player: int, table: Array) -> tuple[Array, Array]:
        """Return float32 `[rows, sequences, subtrees]` of a table, and their `columns`."""
        return lanes.floats(table), self.columns[player]


class Forest(Block):
    """Subtrees of any outlines, as one. A row of a table has their sequences along its lanes."""

    num_lanes = TILE

    def __init__(self, tree: FlatTree, subtrees: list[_Subtree], lane_of: list[int]) -> None:
        super().__init__(tree, [joined := _joined(subtrees)], lane_of)
        self.roots = [each.root for each in subtrees]
        padded = (columns + [-1] * (-len(columns) % WIDTH) for columns in joined.columns)
        self.columns = [np.array(columns, int).reshape(-1, WIDTH) for columns in padded]
        self._leaf_chips = self._leaf_chips.repeat(WIDTH, axis=1)

    @classmethod
    def grouped(cls, subtrees: list[_Subtree]) -> list[list[_Subtree]]:
        """Make them about as large as each other, and an even number, for threads to share."""

        def size(group: list[_Subtree]) -> int:
            return sum(1 + len(each.columns[0]) for each in group)

        count = max(-(-len(subtrees) // WIDTH), -(-size(subtrees) // _FOREST_SEQUENCES))
        count = min(count + count % 2 * (count > 1), len(subtrees))
        groups: list[list[_Subtree]] = [[] for _ in range(count)]
        lightest = [(0, number) for number in range(count)]
        for subtree in sorted(subtrees, key=lambda each: -size([each])):
            _, number = heappop(lightest)
            groups[number].append(subtree)
            if len(groups[number]) < WIDTH:
                heappush(lightest, (size(groups[number]), number))
        return sorted(groups, key=size, reverse=True)

    def actions(self, player: int, table: Array) -> tuple[Array, Array]:
        columns = self.columns[player].reshape(-1, 1)
        return lanes.floats(table).reshape(len(table), len(columns), 1), columns


def _joined(subtrees: list[_Subtree]) -> _Subtree:
    columns: tuple[list[int], list[int]] = ([], [])
    decisions: tuple[list[Decision], ...] = ([], [])
    leaves: tuple[list[Leaf], ...] = ([], [], [])
    nodes: tuple[list[int], ...] = ([], [], [])
    for lane, (_, outline, own_columns, own_nodes) in enumerate(subtrees):
        moved = []  # each player's sequences, where index EMPTY finds the subtree's entry
        for player, own in enumerate(own_columns):
            first = len(columns[player])
            moved.append([*range(first, first + len(own) + 1), FIRST_ENTRY + lane])
            for before, start, end in outline.decisions[player]:
                decisions[player].append((moved[player][before], first + start, first + end))
            columns[player].extend(own)
        for kind, ends in enumerate((outline.folds, outline.showdowns, outline.exits)):
            leaves[kind].extend((moved[0][first], moved[1][second]) for first, second in ends)
            nodes[kind].extend(own_nodes[kind])
    return _Subtree(subtrees[0].root, _outline(decisions, leaves, True), columns, nodes)


def _outline(
    decisions: Sequence[list[Decision]], leaves: Sequence[list[Leaf]], is_forest: bool = False
) -> Outline:
    folds, showdowns, exits = map(tuple, leaves)
    return Outline((tuple(decisions[0]), tuple(decisions[1])), folds, showdowns, exits, is_forest)


def _across(per_lane: Sequence[list[int]]) -> Array:
    table = np.full((len(per_lane[0]), WIDTH), -1)
    table.T[: len(per_lane)] = per_lane
    return table


Blocks = list[list[Block]]  # by phase

_whole_trees: WeakKeyDictionary[FlatTree, Blocks] = WeakKeyDictionary()


def cut_tree(tree: FlatTree, stand_ins: Array | None = None) -> Blocks:
    """Return each phase's blocks. `stand_ins` replaces each subtree's root, or drops it by -1."""
    nodes = np.arange(tree.size)
    if stand_ins is not None and not np.array_equal(stand_ins, nodes):
        return _Cutter(tree, stand_ins).blocks(0, [0])
    if tree not in _whole_trees:
        _whole_trees[tree] = _Cutter(tree, nodes).blocks(0, [0])
    return _whole_trees[tree]


def cut_below(tree: FlatTree, phase: int, roots: Sequence[int]) -> Blocks:
    """The same for several nodes that hands reach in this phase. None may lead to another."""
    return _Cutter(tree, np.arange(tree.size)).blocks(phase, roots)


class _Cutter:
    def __init__(self, tree: FlatTree, stand_ins: Array) -> None:
        self._tree, self._stand_ins = tree, stand_ins.tolist()
        self._lists = [array.tolist() for array in (*tree.arrays[:5], tree.is_showdown)]

    @without_collection()
    def blocks(self, first: int, starts: Sequence[int]) -> Blocks:
        kind = Forest if self._tree.is_spot else Block
        phases: list[list[list[_Subtree]]] = []
        roots: list[int] = []
        for phase in range(self._tree.columns.shape[1]):
            subtrees = [self._cut(node, phase) for node in (starts if phase == first else roots)]
            phases.append(kind.grouped(subtrees))
            exits = (node for group in phases[-1] for each in group for node in each.leaves[_EXIT])
            roots = [n for n in dict.fromkeys(self._stand_ins[node] for node in exits) if n >= 0]
        blocks: Blocks = []
        for groups, later in zip(phases, [*phases[1:], []], strict=True):
            lane_of = {
                subtree.root: number * WIDTH + lane
                for number, group in enumerate(later)
                for lane, subtree in enumerate(group)
            }
            exit_lanes = [lane_of.get(node, -1) for node in self._stand_ins]
            blocks.append([kind(self._tree, group, exit_lanes) for group in groups])
        return blocks

    def _cut(self, root: int, phase: int) -> _Subtree:
        """A root of a later phase makes a subtree with no decisions, as after an all-in."""
        players, phases, first_children, num_children, first_columns, is_showdown = self._lists
        queue = [(root, EMPTY, EMPTY)]
        by_player: tuple[list[int], list[int]] = ([], [])
        nodes: tuple[list[int], ...] = ([], [], [])
        decisions: tuple[list[Decision], ...] = ([], [])
        leaves: tuple[list[Leaf], ...] = ([], [], [])
        for node, first, second in queue:
            player = players[node]
            if player == TERMINAL or phases[node] > phase:
                kind = _EXIT if phases[node] > phase else is_showdown[node]
                leaves[kind].append((first, second))
                nodes[kind].append(node)
                continue
            columns, count, child = by_player[player], num_children[node], first_children[node]
            start = len(columns)
            columns += range(first_columns[node], first_columns[node] + count)
            decisions[player].append((second if player else first, start, start + count))
            for n in range(count):
                queue.append(
                    (child + n, first, start + n) if player else (child + n, start + n, second)
                )
        return _Subtree(root, _outline(decisions, leaves), by_player, nodes)
