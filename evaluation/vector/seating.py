"""One player's buckets on one batch, in the form that the kernels take."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from ordered_signals.evaluation.dealing.hands import Batch, Deposits, Hands
from ordered_signals.evaluation.vector.arguments import Buckets, Span
from ordered_signals.runtime.compiled import Array


class Seating:
    """`table_rows` gives each hand's row in the player's tables. Without it, each is on its own.

    The boards may be cut into `spans`, which run side by side.
    """

    def __init__(
        self, batch: Batch, player: int, table_rows: Array | None, spans: Sequence[Span] = ()
    ) -> None:
        self.batch, self.player, self.hands = batch, player, batch.hands[player]
        sizes = np.diff(self.hands.board_starts)
        spans = spans or [Span(0, len(sizes))]
        self.spans = spans
        self.longest_board = int(sizes.max())
        if table_rows is None:
            rows = np.arange(len(self.hands.parent), dtype=np.uint32)
            self.buckets, self.num_slots = Buckets(rows, rows, rows[:0]), len(rows)
            return
        shared, slots, is_private = _find_shared(table_rows)
        self.num_slots = len(shared)
        if is_private.any():
            span_of = np.repeat(np.arange(len(spans)), [stop - start for start, stop in spans])
            firsts = len(shared) + span_of * self.longest_board
            shifts = np.repeat(firsts - self.hands.board_starts[:-1], sizes)
            slots = np.where(is_private, shifts + np.arange(len(slots)), slots)
            self.num_slots += len(spans) * self.longest_board
        arrays = (table_rows, slots, shared)
        self.buckets = Buckets(*(array.astype(np.uint32, copy=False) for array in arrays))

    @cached_property
    def shared_spans(self) -> list[Span]:
        """The shared buckets, cut evenly into as many spans as the boards."""
        size = len(self.buckets.shared)
        count = min(len(self.spans), size)
        return [Span(size * n // count, size * (n + 1) // count) for n in range(count)]

    @cached_property
    def deposits(self) -> Deposits:
        return self.batch.deposits(self.player, self.buckets.slots)


def _find_shared(table_rows: Array) -> tuple[Array, Array, Array]:
    """Return the shared table rows, each hand's place among them, and whether it has none."""
    if table_rows.max() < 16 * len(table_rows):
        counts = np.bincount(table_rows)
        distinct, inverse = np.arange(len(counts)), table_rows
    else:
        distinct, inverse, counts = np.unique(table_rows, return_inverse=True, return_counts=True)
    is_shared = counts > 1
    places = np.cumsum(is_shared, dtype=np.uint32) - np.uint32(1)
    return distinct[is_shared], places.take(inverse), ~is_shared.take(inverse)


def split_boards(hands: Hands, count: int) -> list[Span]:
    """Cut the boards into at most `count` spans with about as many rows each."""
    marks = np.linspace(0, hands.board_starts[-1], count + 1)
    cuts = np.unique(np.searchsorted(hands.board_starts, marks))
    return [Span(start, stop) for start, stop in pairwise(cuts.tolist())]
