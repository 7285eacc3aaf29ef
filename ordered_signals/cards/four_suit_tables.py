"""The tables that `four_suits` reads, made from an index's blocks when they are first needed."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import groupby, product

import numpy as np

from ordered_signals.cards.four_suits import RANK_BITS, SUITS, Blocks, Indexing, Unindexing
from ordered_signals.runtime.compiled import Array

RankSets = Callable[[Sequence[int]], Array]  # a shape to the ranks `[numbers, cards]` of its suits


class FourSuitTables:
    """`keys` has each block's shapes as digits, and `numbers` each shape's count of rank sets."""

    def __init__(
        self, choose: Array, rounds: Array, keys: Array, offsets: Array, numbers: Array
    ) -> None:
        self._choose, self._rounds, self._numbers = choose, rounds, numbers
        self._shapes = np.array(list(product(*(range(count + 1) for count in rounds))))
        shapes = np.stack(np.unravel_index(keys, [len(numbers)] * SUITS), axis=1)
        places, radices = np.zeros((2, *shapes.shape), np.int64)
        for block, own in enumerate(shapes.tolist()):
            first, radix = 0, 1
            for shape, run in groupby(own):
                size = len(list(run))
                places[block, first : first + size] = range(size, 0, -1)
                radices[block, first : first + size] = radix
                radix *= math.comb(int(numbers[shape]) + size - 1, size)
                first += size
        most = int(numbers[shapes[places > 1]].max(initial=1))
        multisets = [
            [min(math.comb(n + size - 1, size), 2**62) if n else 0 for n in range(most)]
            for size in range(SUITS + 1)
        ]
        self.blocks = Blocks(offsets, shapes, places, radices, np.array(multisets))

    @cached_property
    def indexing(self) -> Indexing:
        shapes, ranks = self._shapes, len(self._choose) - 1
        free = np.maximum(ranks - (np.cumsum(shapes, axis=1) - shapes), 0)
        sets = self._choose[free, shapes]
        block_of = np.zeros([len(shapes)] * (SUITS - 1), np.uint32)
        block_of[tuple(self.blocks.shapes.T[:-1])] = np.arange(len(self.blocks.shapes))
        return Indexing(
            round_starts=np.cumsum([0, *self._rounds]),
            shape_steps=len(shapes) // np.cumprod(self._rounds + 1),
            round_radices=np.cumprod(np.insert(sets[:, :-1], 0, 1, axis=1), axis=1),
            choose=self._choose,
            block_of=block_of,
        )

    def unindexing(self, rank_sets: RankSets) -> Unindexing:
        packed = []
        for shape in self._shapes[self._numbers > 0].tolist():
            ranks = rank_sets(shape).astype(np.int64)
            packed.append((ranks << RANK_BITS * np.arange(ranks.shape[1])).sum(axis=1))
        counts = self._shapes[self.blocks.shapes]  # [blocks, suits, rounds]
        suit_of, round_of = (each.ravel() for each in np.indices(counts.shape[1:]))
        # Digits come suit by suit, and a hand's cards round by round.
        digits = [np.argsort(round_of.repeat(each.ravel()), kind="stable") for each in counts]
        suits = [suit_of.repeat(each.ravel())[d] for each, d in zip(counts, digits, strict=True)]
        sizes = counts.sum(axis=2)
        return Unindexing(
            starts=np.cumsum(self._numbers) - self._numbers,
            rank_sets=np.concatenate(packed),
            shifts=RANK_BITS * (np.cumsum(sizes, axis=1) - sizes),
            digits=(RANK_BITS * np.array(digits)).astype(np.uint8),
            suits=np.array(suits, np.uint8),
        )
