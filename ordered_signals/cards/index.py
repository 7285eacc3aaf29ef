"""A dense index of hands up to a renaming of suits, after Waugh (2013).

Each suit has a shape (its number of cards per round) and, within that shape, a number for its
ranks. Sorting the suits by shape and number forgets their names. The sorted shapes select a block
of the index, and suits of equal shape add the rank of their multiset of numbers.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ordered_signals.cards import four_suits
from ordered_signals.cards.four_suit_tables import FourSuitTables
from ordered_signals.errors import InputError, TooLargeError, require_range
from ordered_signals.runtime.compiled import Array, inner, light_kernel
from ordered_signals.runtime.distinct import last_at_most
from ordered_signals.runtime.threads import run_split

_Shape = tuple[int, ...]

_MANY_HANDS = 4096  # for which tables pay, and for `unindex` 16 times as many


class _Blocks(NamedTuple):
    """Pickles of an index hold these fields by position."""

    ranks: int
    suits: int
    rounds: Array  # [rounds] cards per round
    round_of: Array  # [cards]
    num_shapes: int
    shapes: Array  # [blocks] the suits' shapes, descending, as digits of one integer
    offsets: Array  # [blocks + 1]
    numbers: Array  # [num_shapes] rank sets that a suit of this shape can hold
    choose: Array  # [ranks + 1, cards + 1]


class HandIndex:
    """Numbers hands from 0 to `size - 1`, with one number for all that differ only in suits' names.

    These are the numbers of Waugh's hand-isomorphism library. Set-up enumerates only suit shapes,
    so an index of billions of hands takes a few kilobytes. Large batches of a four-suited deck go
    through tables of a few megabytes, at O(cards) a hand.

    Args:
        ranks: Of the deck.
        suits: Of the deck.
        rounds: The cards dealt in each round. Order matters between rounds and not within them.

    Raises:
        InputError: The deck has too few cards.
        TooLargeError: The numbers would pass 64 bits.

    >>> HandIndex(ranks=13, suits=4, rounds=(2, 3, 1, 1)).size
    2428287420
    """

    def __init__(self, ranks: int, suits: int, rounds: Sequence[int]) -> None:
        require_range("ranks", ranks, 1)
        require_range("suits", suits, 1)
        require_range("The smallest round", min(rounds, default=0), 0)
        require_range("The number of cards dealt", sum(rounds), 0, ranks * suits)
        rounds = tuple(count for count in rounds if count)
        too_large = TooLargeError(f"The index of rounds {rounds} passes 64 bits. Deal fewer cards.")
        fewest = _rank_sets(ranks * suits, rounds) // math.factorial(suits)
        if fewest >= 2**58 or math.prod(count + 1 for count in rounds) ** suits >= 2**62:
            raise too_large
        shapes = list(product(*(range(count + 1) for count in rounds)))
        numbers = [_rank_sets(ranks, shape) for shape in shapes]
        keys, offsets = [], [0]
        for block in sorted(_blocks(shapes, numbers, rounds, suits, len(shapes) - 1)):
            keys.append(sum(shape * len(shapes) ** i for i, shape in enumerate(block[::-1])))
            multisets = (math.comb(numbers[s] + n - 1, n) for s, n in Counter(block).items())
            offsets.append(offsets[-1] + math.prod(multisets))
        if offsets[-1] >= 2**58:
            raise too_large
        self.size = offsets[-1]
        self.num_cards = sum(rounds)
        self._deck_size = ranks * suits
        self._blocks = _Blocks(
            ranks,
            suits,
            np.array(rounds, np.int64),
            np.repeat(np.arange(len(rounds)), np.array(rounds, np.int64)),
            len(shapes),
            np.array(keys),
            np.array(offsets),
            np.array(numbers),
            binomials(ranks, self.num_cards),
        )

    def index(self, hands: Array) -> Array:
        """Map cards `[n, num_cards]` to indices `[n]`."""
        return self.canonicalise(checked_cards(hands, self.num_cards, self._deck_size))[0]

    def canonicalise(self, hands: Array) -> tuple[Array, Array]:
        """Return indices `[n]` and each suit's canonical name `[n, suits]`. Repeats pass."""
        hands = cards_in_range(hands, self._deck_size)
        if hands.shape[1] != self.num_cards:
            raise InputError(f"Give {self.num_cards} cards per hand, not {hands.shape[1]}.")
        indices = np.empty(len(hands), np.int64)
        renamed = np.empty((len(hands), self._blocks.suits), np.int16)
        if len(hands) >= _MANY_HANDS and self._has_tables:
            tables = _tables(*self._deal)
            arguments = (tables.blocks, tables.indexing, hands, indices, renamed)
            run_split(four_suits.index, len(hands), *arguments)
        else:
            run_split(_index, len(hands), self._blocks, hands, indices, renamed)
        return indices, renamed

    def unindex(self, indices: Array) -> Array:
        """Map indices `[n]` to canonical cards `[n, num_cards]`."""
        if len(indices) < 16 * _MANY_HANDS or not self._has_tables:
            return self.classes(indices)[0]
        hands = np.empty((len(indices), self.num_cards), np.int16)
        arguments = (_tables(*self._deal).blocks, _unindexing(*self._deal), self._checked(indices))
        run_split(four_suits.unindex, len(hands), *arguments, hands)
        return hands

    def classes(self, indices: Array) -> tuple[Array, Array]:
        """Return the canonical cards, and how many raw hands each stands for."""
        indices = self._checked(indices)
        hands = np.empty((len(indices), self.num_cards), np.int16)
        copies = np.empty(len(indices), np.int64)
        run_split(_unindex, len(indices), self._blocks, indices, hands, copies)
        return hands, copies

    def _checked(self, indices: Array) -> Array:
        indices = np.ascontiguousarray(indices, np.int64)
        if indices.ndim != 1:
            raise InputError(f"Give indices of shape (n,), not {indices.shape}.")
        if len(indices) and not 0 <= indices.min() <= indices.max() < self.size:
            raise InputError(f"Indices run from 0 to {self.size - 1:,}.")
        return indices

    @property
    def _deal(self) -> tuple[int, _Shape]:
        return self._blocks.ranks, tuple(self._blocks.rounds.tolist())

    @property
    def _has_tables(self) -> bool:
        blocks = self._blocks
        return bool(
            blocks.suits == four_suits.SUITS
            and blocks.ranks <= four_suits.MAX_RANKS
            and 0 < self.num_cards <= four_suits.MAX_CARDS
            and blocks.num_shapes <= four_suits.MAX_SHAPES
            and blocks.numbers.sum() <= four_suits.MAX_RANK_SETS
        )


@lru_cache(32)
def _tables(ranks: int, rounds: _Shape) -> FourSuitTables:
    b = HandIndex(ranks, four_suits.SUITS, rounds)._blocks
    return FourSuitTables(b.choose, b.rounds, b.shapes, b.offsets, b.numbers)


@lru_cache(16)
def _unindexing(ranks: int, rounds: _Shape) -> four_suits.Unindexing:
    def rank_sets(shape: Sequence[int]) -> Array:
        one_suit = HandIndex(ranks, 1, shape)
        return one_suit.unindex(np.arange(one_suit.size))

    return _tables(ranks, rounds).unindexing(rank_sets)


def cards_in_range(hands: Array, deck_size: int) -> Array:
    hands = np.asarray(hands)
    if hands.ndim != 2 or (hands.size and not 0 <= hands.min() <= hands.max() < deck_size):
        raise InputError(f"Give one row per hand. Cards are numbered from 0 to {deck_size - 1}.")
    return np.ascontiguousarray(hands, np.int16)


def checked_cards(hands: Array, width: int, deck_size: int) -> Array:
    """Refuse what would send a kernel out of bounds."""
    hands = np.asarray(hands)
    if hands.ndim != 2 or hands.shape[1] != width or hands.dtype.kind not in "iu":
        raise InputError(f"Give integer cards of shape (n, {width}), not {hands.shape}.")
    hands = cards_in_range(hands, deck_size)
    if (repeat := _first_repeat(hands, deck_size)) >= 0:
        raise InputError(f"Hand {repeat} repeats a card: {hands[repeat]}.")
    return hands


@light_kernel
def _first_repeat(hands: Array, deck_size: int) -> int:
    last_hand = np.full(deck_size, -1)
    for n in range(len(hands)):
        for i in range(hands.shape[1]):
            card = np.uint16(hands[n, i])
            if last_hand[card] == n:
                return n
            last_hand[card] = n
    return -1


def binomials(n: int, k: int) -> Array:
    return np.array([[min(math.comb(i, j), 2**62) for j in range(k + 1)] for i in range(n + 1)])


def _rank_sets(ranks: int, shape: _Shape) -> int:
    if sum(shape) > ranks:
        return 0
    return math.prod(math.comb(ranks - sum(shape[:i]), count) for i, count in enumerate(shape))


def _blocks(
    shapes: list[_Shape], numbers: list[int], left: _Shape, suits: int, highest: int
) -> Iterator[tuple[int, ...]]:
    """Yield the descending lists of shapes that hold exactly the cards `left`."""
    if suits == 0:
        if not any(left):
            yield ()
        return
    for shape in range(highest + 1):
        rest = tuple(have - used for have, used in zip(left, shapes[shape], strict=True))
        if numbers[shape] and min(rest, default=0) >= 0:
            for tail in _blocks(shapes, numbers, rest, suits - 1, shape):
                yield (shape, *tail)


@inner
def _choose(n: int, k: int) -> int:
    if k == 1:
        return n
    result = 1
    for i in range(k):
        result = result * (n - i) // (i + 1)
    return result


@inner
def _largest(k: int, limit: int, below: int) -> int:
    """Return the largest n < below with C(n, k) <= limit."""
    low, high = k - 1, below - 1
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if _choose(middle, k) <= limit else (low, middle - 1)
    return low


@inner
def _run_end(shape: Array, start: int) -> int:
    end = start + 1
    while end < len(shape) and shape[end] == shape[start]:
        end += 1
    return end


@light_kernel
def _index(start: int, stop: int, b: _Blocks, hands: Array, out: Array, renamed: Array) -> None:
    suit_of = np.arange(b.ranks * b.suits) % b.suits
    rank_of = np.arange(b.ranks * b.suits) // b.suits
    colex = np.empty((b.suits, len(b.rounds)), np.int64)
    count = np.empty((b.suits, len(b.rounds)), np.int64)
    shape, number = np.empty(b.suits, np.int64), np.empty(b.suits, np.int64)
    order = np.empty(b.suits, np.int64)
    for n in range(start, stop):
        for suit in range(b.suits):
            for r in range(len(b.rounds)):
                colex[suit, r] = count[suit, r] = 0
        for i in range(hands.shape[1]):
            card, r = hands[n, i], b.round_of[i]
            rank, place = rank_of[card], 1
            for j in range(hands.shape[1]):
                lower = (suit_of[hands[n, j]] == suit_of[card]) & (hands[n, j] < card)
                rank -= lower & (b.round_of[j] < r)
                place += lower & (b.round_of[j] == r)
            colex[suit_of[card], r] += b.choose[rank, place]
            count[suit_of[card], r] += 1
        for suit in range(b.suits):
            own_shape, own_number, radix, free = 0, 0, 1, b.ranks
            for r in range(len(b.rounds)):
                own_shape = own_shape * (b.rounds[r] + 1) + count[suit, r]
                own_number += radix * colex[suit, r]
                radix *= b.choose[free, count[suit, r]]
                free -= count[suit, r]
            i = suit
            while i > 0 and (shape[i - 1], number[i - 1]) < (own_shape, own_number):
                shape[i], number[i], order[i] = shape[i - 1], number[i - 1], order[i - 1]
                i -= 1
            shape[i], number[i], order[i] = own_shape, own_number, suit
        key = 0
        for i in range(b.suits):
            key = key * b.num_shapes + shape[i]
            renamed[n, order[i]] = i
        index, radix, first = b.offsets[last_at_most(b.shapes, key)], 1, 0
        while first < b.suits:
            end = _run_end(shape, first)
            for i in range(first, end):
                index += radix * _choose(number[i] + end - i - 1, end - i)
            radix *= _choose(b.numbers[shape[first]] + end - first - 1, end - first)
            first = end
        out[n] = index


@light_kernel
def _unindex(start: int, stop: int, b: _Blocks, indices: Array, out: Array, copies: Array) -> None:
    shape, number = np.empty(b.suits, np.int64), np.empty(b.suits, np.int64)
    count, filled = np.empty(len(b.rounds), np.int64), np.empty(len(b.rounds), np.int64)
    free_ranks = np.empty(b.ranks, np.int64)
    for n in range(start, stop):
        block = last_at_most(b.offsets, indices[n])
        rest, key = indices[n] - b.offsets[block], b.shapes[block]
        for i in range(b.suits - 1, -1, -1):
            key, shape[i] = divmod(key, b.num_shapes)
        first = 0
        while first < b.suits:
            end, numbers = _run_end(shape, first), b.numbers[shape[first]]
            rest, multiset = divmod(rest, _choose(numbers + end - first - 1, end - first))
            for i in range(first, end):
                top = _largest(end - i, multiset, numbers + end - i - 1)
                multiset -= _choose(top, end - i)
                number[i] = top - (end - i - 1)
            first = end
        copies[n], alike = 1, 0
        for r in range(len(b.rounds)):
            filled[r] = filled[r - 1] + b.rounds[r - 1] if r else 0
        for suit in range(b.suits):
            same = suit > 0 and (shape[suit], number[suit]) == (shape[suit - 1], number[suit - 1])
            alike = alike + 1 if same else 1
            copies[n] = copies[n] * (suit + 1) // alike
            digits, rest, free = shape[suit], number[suit], b.ranks
            for r in range(len(b.rounds) - 1, -1, -1):
                digits, count[r] = divmod(digits, b.rounds[r] + 1)
            for rank in range(b.ranks):
                free_ranks[rank] = rank
            for r in range(len(b.rounds)):
                rest, colex = divmod(rest, b.choose[free, count[r]])
                for place in range(count[r], 0, -1):
                    position = _largest(place, colex, free)
                    colex -= b.choose[position, place]
                    out[n, filled[r]] = free_ranks[position] * b.suits + suit
                    filled[r] += 1
                    free -= 1
                    for i in range(position, free):
                        free_ranks[i] = free_ranks[i + 1]
