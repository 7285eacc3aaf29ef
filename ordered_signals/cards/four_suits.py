"""The hand index for many hands of a four-suited deck: the same numbers, from tables.

A hand is one 64-bit word, with 16 bits for each suit's ranks. No step branches on the cards.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import intrinsic

from ordered_signals.runtime.compiled import Array, inner, lean_kernel
from ordered_signals.runtime.distinct import last_at_most

SUITS = 4
MAX_RANKS = MAX_CARDS = 15
MAX_SHAPES = 128
MAX_RANK_SETS = 1 << 22
RANK_BITS = 4

_NUMBER_BITS = 48


class Blocks(NamedTuple):
    """A block's suits are in their canonical order. Those of one shape form a *run*."""

    offsets: Array  # [blocks + 1]
    shapes: Array  # [blocks, 4]
    places: Array  # [blocks, 4] how many suits of the run are left, with this one
    radices: Array  # [blocks, 4] of the suit's run
    multisets: Array  # [5, n] how many multisets of so many suits have all their numbers below n


class Indexing(NamedTuple):
    round_starts: Array  # [rounds + 1] into a hand's cards
    shape_steps: Array  # [rounds] what a card adds to its suit's shape
    round_radices: Array  # [shapes, rounds] of the round in the number of a suit with that shape
    choose: Array
    block_of: Array  # by the first three suits' shapes, which fix the fourth's


class Unindexing(NamedTuple):
    starts: Array  # [shapes] into `rank_sets`
    rank_sets: Array  # by shape and number, the suit's ranks as digits, round by round
    shifts: Array  # [blocks, 4] where the suit's digits start among those of all four
    digits: Array  # [blocks, cards] where each card's digit is
    suits: Array  # [blocks, cards]


@intrinsic
def _count_bits(typing: Any, word: Any) -> Any:
    return word(word), lambda context, builder, signature, values: builder.ctpop(values[0])


@inner
def _bit(card: int) -> int:
    return 1 << (16 * (card & 3) + (card >> 2))


@inner
def _of_suit(shapes: int, suit: int) -> int:
    return (shapes >> (16 * suit)) & 255


@inner
def _lower_in_suit(cards: int, card: int) -> int:
    return int(_count_bits(cards & (_bit(card) - _bit(card & 3))))


@inner
def _multisets(blocks: Blocks, suits: int, number: int) -> int:
    listed = blocks.multisets[suits, min(number, blocks.multisets.shape[1] - 1)]
    return number if suits == 1 else int(listed)


@lean_kernel
def index(
    start: int, stop: int, blocks: Blocks, t: Indexing, hands: Array, out: Array, renamed: Array
) -> None:
    for n in range(start, stop):
        shapes = 0
        for r in range(len(t.shape_steps)):
            for i in range(t.round_starts[r], t.round_starts[r + 1]):
                shapes += t.shape_steps[r] << (hands[n, np.uint64(i)] & 3) * 16
        earlier = first = second = third = fourth = 0
        for r in range(len(t.shape_steps)):
            dealt = 0
            for i in range(t.round_starts[r], t.round_starts[r + 1]):
                dealt |= _bit(hands[n, np.uint64(i)])
            for i in range(t.round_starts[r], t.round_starts[r + 1]):
                card: Any = np.int64(hands[n, np.uint64(i)])
                suit, rank = card & 3, (card >> 2) - _lower_in_suit(earlier, card)
                colex = t.choose[rank & 15, _lower_in_suit(dealt, card) + 1]
                term = t.round_radices[_of_suit(shapes, suit), r] * colex
                first += term * (suit == 0)
                second += term * (suit == 1)
                third += term * (suit == 2)
                fourth += term * (suit == 3)
            earlier |= dealt
        a, b = _sorted(_key(shapes, first, 0), _key(shapes, second, 1))
        c, d = _sorted(_key(shapes, third, 2), _key(shapes, fourth, 3))
        (a, c), (b, d) = _sorted(a, c), _sorted(b, d)
        b, c = _sorted(b, c)
        block = t.block_of[_shape(a), _shape(b), _shape(c)]
        total = blocks.offsets[block]
        for place, key in enumerate((a, b, c, d)):
            number = (key >> 2) & ((1 << _NUMBER_BITS) - 1)
            total += blocks.radices[block, place] * _multisets(
                blocks, blocks.places[block, place], number
            )
            renamed[n, ~key & 3] = place
        out[n] = total


@inner
def _key(shapes: int, number: int, suit: int) -> int:
    """Sorts by shape, then number, and puts the lower of two equal suits first."""
    return (_of_suit(shapes, suit) << _NUMBER_BITS | number) << 2 | (3 - suit)


@inner
def _shape(key: int) -> int:
    return (key >> (_NUMBER_BITS + 2)) & 255


@inner
def _sorted(first: int, second: int) -> tuple[int, int]:
    return max(first, second), min(first, second)


@lean_kernel
def unindex(
    start: int, stop: int, blocks: Blocks, t: Unindexing, indices: Array, out: Array
) -> None:
    for n in range(start, stop):
        block = np.uint64(last_at_most(blocks.offsets, indices[n]))
        rest, ranks = np.uint64(indices[n] - blocks.offsets[block]), 0
        last = SUITS - 1
        while last >= 0:  # run by run, from the highest radix
            first = last
            while first > 0 and blocks.places[block, first - 1] > 1:
                first -= 1
            radix = np.uint64(blocks.radices[block, last])
            multiset: Any = np.int64(rest // radix)
            rest %= radix
            for place in range(first, last + 1):
                number = multiset
                if place < last:
                    counts = blocks.multisets[last + 1 - place]
                    number = last_at_most(counts, multiset)
                    multiset -= counts[number]
                rank_set = t.rank_sets[t.starts[blocks.shapes[block, place]] + number]
                ranks |= rank_set << t.shifts[block, place]
            last = first - 1
        for i in range(out.shape[1]):
            out[n, i] = (ranks >> t.digits[block, i] & 15) * SUITS + t.suits[block, i]
