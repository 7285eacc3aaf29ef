"""The public tree cut into one subtree per phase and betting history, eight alike to a block.

Within a subtree we use the sequence form: each action is a sequence, and the empty sequence comes
last. Subtrees of one shape differ only in their stakes, so a block's eight run in SIMD lanes.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, cast
from weakref import WeakKeyDictionary

import numpy as np

from ordered_signals.flat_tree import FlatTree
from ordered_signals.runtime import lanes
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.lanes import WIDTH
from ordered_signals.runtime.unrolling import Unrolled
from ordered_signals.tree import TERMINAL

MIN_UNROLLED_VISITS = 2e7
_MAX_UNROLLED_SEQUENCES = 128
_EMPTY = -1  # the empty sequence, until the number of sequences is known

Formula = dict[int, Array]  # chips `[WIDTH]` per unit of the opponent's reach, by its sequence


class Shape(NamedTuple):
    """What a block's subtrees have in common, as the traverser sees it.

    Only the traverser's sequences in `summed` need a sum over the opponent's hands. Each has two
    formulas: one for the chips that do not depend on the cards, and one for a showdown that is
    won. The formulas of the first kind come first.
    """

    decisions: Array  # [decisions, 3] the sequence before, the first sequence after, and the end
    opponent_decisions: Array
    empty: Array  # [2] the traverser's empty sequence and the opponent's
    summed: Array
    baselines: Array  # the other sequences
    formula_starts: Array  # [2 * summed + 1]
    formula_sequences: Array  # the opponent's
    exits: Array  # [exits, 2] the traverser's sequence and the opponent's


class Subtrees(NamedTuple):
    """A block as the traverser sees it."""

    shape: Shape
    chips: Array  # lanes, for each of `formula_sequences`
    exit_lanes: Array  # [exits, WIDTH] the next phase's block * WIDTH + lane, or -1


@dataclass
class _Cut:
    """One subtree. A leaf is a pair of sequences, player 0's first."""

    root: int
    decisions: tuple[list[tuple[int, int, int]], ...] = field(default_factory=lambda: ([], []))
    columns: tuple[list[int], ...] = field(default_factory=lambda: ([], []))
    leaves: tuple[list[tuple[int, int]], ...] = field(default_factory=lambda: ([], [], []))
    leaf_nodes: tuple[list[int], ...] = field(default_factory=lambda: ([], [], []))

    @property
    def kind(self) -> str:
        """Equal for subtrees of one shape."""
        return repr((self.decisions, self.leaves))


_FOLD, _SHOWDOWN, _EXIT = range(3)


class Block:
    """`columns[player]` is `[sequences, WIDTH]`: a strategy's column, or -1 in a spare lane."""

    def __init__(self, tree: FlatTree, cuts: list[_Cut], lane_of: list[int]) -> None:
        self.kind = cuts[0].kind
        self._cut = cuts[0]
        self.columns = [_across([cut.columns[player] for cut in cuts]) for player in range(2)]
        self.decisions = [self._decisions(player) for player in range(2)]
        self._chips = []
        for kind, payoffs in ((_FOLD, tree.arrays.fold), (_SHOWDOWN, tree.arrays.showdown)):
            nodes = _across([cut.leaf_nodes[kind] for cut in cuts])
            self._chips.append(np.where(nodes >= 0, payoffs[nodes], 0))
        exits = [[lane_of[node] for node in cut.leaf_nodes[_EXIT]] for cut in cuts]
        self._exit_lanes = _across(exits)

    def _decisions(self, player: int) -> Array:
        decisions = np.array(self._cut.decisions[player], np.int64).reshape(-1, 3)
        return (decisions % (len(self.columns[player]) + 1)).astype(np.uint32)

    def _leaves(self, kind: int, traverser: int) -> Array:
        leaves = np.array(self._cut.leaves[kind], np.int64).reshape(-1, 2)
        leaves %= [len(columns) + 1 for columns in self.columns]
        return np.ascontiguousarray(leaves[:, [traverser, 1 - traverser]], np.uint32)

    @cached_property
    def subtrees(self) -> tuple[Subtrees, Subtrees]:
        """By traverser."""
        return self._subtrees(0), self._subtrees(1)

    @cached_property
    def unrolled(self) -> list[Shape]:
        """Each traverser's shape as a constant of the kernels."""
        return [cast(Shape, Unrolled(subtrees.shape)) for subtrees in self.subtrees]

    def _subtrees(self, traverser: int) -> Subtrees:
        decisions, exits = self.decisions[traverser], self._leaves(_EXIT, traverser)
        sequences = range(len(self.columns[traverser]) + 1)
        folds, showdowns = (self._formulas(kind, traverser) for kind in (_FOLD, _SHOWDOWN))
        baselines: list[int] = []
        if not len(exits):  # values from a later phase would need the same shift
            baselines = decisions[:, 1].tolist()
            _shift_by_baselines(folds, decisions)
            _shift_by_baselines(showdowns, decisions)
        summed = sorted(set(sequences) - set(baselines))
        formulas = [each[sequence] for each in (folds, showdowns) for sequence in summed]
        chips = lanes.zeros(sum(map(len, formulas)))
        terms = [term for formula in formulas for term in formula.values()]
        lanes.floats(chips)[:] = np.reshape(terms, (-1, WIDTH))
        shape = Shape(
            decisions=decisions,
            opponent_decisions=self.decisions[1 - traverser],
            empty=np.array([len(self.columns[p]) for p in (traverser, 1 - traverser)], np.uint32),
            summed=np.array(summed, np.uint32),
            baselines=np.array(baselines, np.uint32),
            formula_starts=np.cumsum([0, *map(len, formulas)]).astype(np.uint32),
            formula_sequences=np.array([key for each in formulas for key in each], np.uint32),
            exits=exits,
        )
        return Subtrees(shape, chips, self._exit_lanes)

    def _formulas(self, kind: int, traverser: int) -> list[Formula]:
        sign = -1 if kind == _FOLD and traverser else 1  # folds are listed as player 0 sees them
        formulas: list[Formula] = [{} for _ in range(len(self.columns[traverser]) + 1)]
        leaves = self._leaves(kind, traverser).tolist()
        for (own, opposing), chips in zip(leaves, self._chips[kind], strict=True):
            _add(formulas[own], {opposing: chips}, sign)
        return formulas


def _add(total: Formula, formula: Formula, sign: int) -> None:
    for sequence, chips in formula.items():
        total[sequence] = total.get(sequence, 0) + sign * chips


def _shift_by_baselines(formulas: list[Formula], decisions: Array) -> None:
    """Measure each action against its decision's first, which then needs no sum.

    The baseline moves to the sequence before, so regrets and the subtree's value do not change.
    That leaves 9 sums of a limit round's 14.
    """
    for before, first, end in decisions[::-1].tolist():
        for sequence in range(first + 1, end):
            _add(formulas[sequence], formulas[first], -1)
        _add(formulas[before], formulas[first], 1)


def _across(per_lane: Sequence[list[int]]) -> Array:
    table = np.full((len(per_lane[0]), WIDTH), -1)
    table[:, : len(per_lane)] = np.transpose(per_lane)
    return table


Blocks = list[list[Block]]  # by phase

_whole_trees: WeakKeyDictionary[FlatTree, Blocks] = WeakKeyDictionary()


def cut_tree(tree: FlatTree, stand_ins: Array | None = None) -> Blocks:
    """Return each phase's blocks. `stand_ins` replaces each subtree's root, or drops it by -1."""
    nodes = np.arange(len(tree.nodes))
    if stand_ins is not None and not np.array_equal(stand_ins, nodes):
        return _cut_tree(tree, stand_ins.tolist())
    if tree not in _whole_trees:
        _whole_trees[tree] = _cut_tree(tree, nodes.tolist())
    return _whole_trees[tree]


def worth_unrolling(blocks: Blocks, hands: Sequence[float]) -> frozenset[tuple[int, str]]:
    """Return the phases and kinds of block that so many hands pass that a compilation pays."""
    counts = Counter(
        (phase, block.kind)
        for phase, row in enumerate(blocks)
        for block in row
        if max(map(len, block.columns)) <= _MAX_UNROLLED_SEQUENCES
    )
    return frozenset(key for key, n in counts.items() if n * hands[key[0]] >= MIN_UNROLLED_VISITS)


def _cut_tree(tree: FlatTree, stand_ins: list[int]) -> Blocks:
    phases: list[list[list[_Cut]]] = []
    roots = [0]
    for phase in range(tree.columns.shape[1]):
        shapes: dict[str, list[_Cut]] = defaultdict(list)
        for root in roots:
            cut = _cut(tree, root, phase)
            shapes[cut.kind].append(cut)
        groups = [s[i : i + WIDTH] for s in shapes.values() for i in range(0, len(s), WIDTH)]
        phases.append(groups)
        exits = [node for group in groups for cut in group for node in cut.leaf_nodes[_EXIT]]
        roots = list(dict.fromkeys(stand_ins[node] for node in exits if stand_ins[node] >= 0))
    blocks = []
    for groups, later in zip(phases, [*phases[1:], []], strict=True):
        lane_of = {
            cut.root: number * WIDTH + lane
            for number, group in enumerate(later)
            for lane, cut in enumerate(group)
        }
        exit_lanes = [lane_of.get(root, -1) for root in stand_ins]
        blocks.append([Block(tree, group, exit_lanes) for group in groups])
    return blocks


def _cut(tree: FlatTree, root: int, phase: int) -> _Cut:
    """A root of a later phase makes a subtree with no decisions, as after an all-in."""
    cut, queue = _Cut(root), [(root, (_EMPTY, _EMPTY))]
    for node, sequences in queue:
        player = int(tree.arrays.player[node])
        if player == TERMINAL or tree.arrays.phase[node] > phase:
            kind = _SHOWDOWN if tree.nodes[node].is_showdown else _FOLD
            kind = _EXIT if tree.arrays.phase[node] > phase else kind
            cut.leaves[kind].append(sequences)
            cut.leaf_nodes[kind].append(node)
            continue
        columns, span = cut.columns[player], tree.span(node)
        first = len(columns)
        columns += range(span.start, span.stop)
        cut.decisions[player].append((sequences[player], first, len(columns)))
        for sequence, child in enumerate(tree.children(node), first):
            queue.append((child, (sequences[0], sequence) if player else (sequence, sequences[1])))
    return cut
