"""The public tree cut into one subtree per phase and betting history, eight alike to a block.

Subtrees of one outline differ only in their stakes, so a block's eight run in SIMD lanes.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ordered_signals.evaluation.engine.kernels.shapes import (
    EMPTY,
    Decision,
    Form,
    Leaf,
    Outline,
    form_of,
)
from ordered_signals.flat_tree import FlatTree
from ordered_signals.runtime import lanes
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.lanes import WIDTH
from ordered_signals.runtime.memory import without_collection
from ordered_signals.tree import TERMINAL

_FOLD, _SHOWDOWN, _EXIT = range(3)


class _Subtree(NamedTuple):
    root: int
    columns: tuple[list[int], list[int]]  # of a strategy, by player and sequence
    leaves: tuple[list[int], ...]  # the nodes, by kind


class Block:
    """Its arrays have a column per lane, with -1 in a spare one."""

    def __init__(
        self, tree: FlatTree, outline: Outline, subtrees: list[_Subtree], lane_of: list[int]
    ) -> None:
        self.outline, self.roots = outline, [each.root for each in subtrees]
        self.columns = [_across([each.columns[p] for each in subtrees]) for p in range(2)]
        exits = [[lane_of[node] for node in each.leaves[_EXIT]] for each in subtrees]
        self.exit_lanes = _across(exits)  # the next phase's block * WIDTH + lane, or -1
        ends = np.array([each.leaves[_FOLD] + each.leaves[_SHOWDOWN] for each in subtrees], int).T
        self._leaf_chips = tree.arrays.fold[ends] + tree.arrays.showdown[ends]
        self._chips: dict[Form, Array] = {}

    def form(self, traverser: int, is_read: bool = False) -> Form:
        """Baselines would falsify values that are read, or that come from a later phase."""
        return form_of(self.outline, traverser, not (is_read or self.outline.exits))

    def chips(self, form: Form) -> Array:
        """Return lanes, one for each term of the form."""
        if form not in self._chips:
            chips = lanes.zeros(len(form.shape.formula_sequences))
            lanes.floats(chips)[:, : len(self.roots)] = form.chips(self._leaf_chips)
            self._chips[form] = chips
        return self._chips[form]


def _across(per_lane: Sequence[list[int]]) -> Array:
    table = np.full((len(per_lane[0]), WIDTH), -1)
    table.T[: len(per_lane)] = per_lane
    return table


Blocks = list[list[Block]]  # by phase

_whole_trees: WeakKeyDictionary[FlatTree, Blocks] = WeakKeyDictionary()


def cut_tree(tree: FlatTree, root: int = 0, stand_ins: Array | None = None) -> Blocks:
    """Return each phase's blocks below a node, which comes first in its phase.

    `stand_ins` replaces each later subtree's root, or drops it by -1.
    """
    nodes = np.arange(tree.size)
    if root or (stand_ins is not None and not np.array_equal(stand_ins, nodes)):
        cutter = _Cutter(tree, nodes if stand_ins is None else stand_ins)
        return cutter.blocks(first_phase(tree, root), [root])
    if tree not in _whole_trees:
        _whole_trees[tree] = _Cutter(tree, nodes).blocks(0, [0])
    return _whole_trees[tree]


def cut_below(tree: FlatTree, phase: int, roots: Sequence[int]) -> Blocks:
    """The same for several nodes that hands reach in this phase. None may lead to another."""
    return _Cutter(tree, np.arange(tree.size)).blocks(phase, roots)


def first_phase(tree: FlatTree, root: int) -> int:
    """The whole tree starts at the deal, even if nobody bets there."""
    return int(tree.arrays.phase[root]) if root else 0


class _Cutter:
    def __init__(self, tree: FlatTree, stand_ins: Array) -> None:
        self._tree, self._stand_ins = tree, stand_ins.tolist()
        self._lists = [array.tolist() for array in (*tree.arrays[:5], tree.is_showdown)]

    @without_collection()
    def blocks(self, first: int, starts: Sequence[int]) -> Blocks:
        phases: list[list[tuple[Outline, list[_Subtree]]]] = []
        roots: list[int] = []
        for phase in range(self._tree.columns.shape[1]):
            alike: dict[Outline, list[_Subtree]] = defaultdict(list)
            for node in starts if phase == first else roots:
                outline, subtree = self._cut(node, phase)
                alike[outline].append(subtree)
            phases.append(
                [
                    (outline, subtrees[start : start + WIDTH])
                    for outline, subtrees in alike.items()
                    for start in range(0, len(subtrees), WIDTH)
                ]
            )
            exits = (node for each in alike.values() for s in each for node in s.leaves[_EXIT])
            roots = [n for n in dict.fromkeys(self._stand_ins[node] for node in exits) if n >= 0]
        blocks = []
        for groups, later in zip(phases, [*phases[1:], []], strict=True):
            lane_of = {
                subtree.root: number * WIDTH + lane
                for number, (_, group) in enumerate(later)
                for lane, subtree in enumerate(group)
            }
            exit_lanes = [lane_of.get(node, -1) for node in self._stand_ins]
            blocks.append([Block(self._tree, *group, exit_lanes) for group in groups])
        return blocks

    def _cut(self, root: int, phase: int) -> tuple[Outline, _Subtree]:
        """A root of a later phase makes a subtree with no decisions, as after an all-in."""
        players, phases, first_children, num_children, first_columns, is_showdown = self._lists
        subtree, queue = _Subtree(root, ([], []), ([], [], [])), [(root, EMPTY, EMPTY)]
        decisions: tuple[list[Decision], ...] = ([], [])
        leaves: tuple[list[Leaf], ...] = ([], [], [])
        for node, first, second in queue:
            player = players[node]
            if player == TERMINAL or phases[node] > phase:
                kind = _EXIT if phases[node] > phase else is_showdown[node]
                leaves[kind].append((first, second))
                subtree.leaves[kind].append(node)
                continue
            columns, count, child = (
                subtree.columns[player],
                num_children[node],
                first_children[node],
            )
            start = len(columns)
            columns += range(first_columns[node], first_columns[node] + count)
            decisions[player].append((second if player else first, start, start + count))
            for n in range(count):
                queue.append(
                    (child + n, first, start + n) if player else (child + n, start + n, second)
                )
        by_player = (tuple(decisions[0]), tuple(decisions[1]))
        return Outline(by_player, *map(tuple, leaves)), subtree
