"""Batches for a game of hole cards and a board, with one board and hand of each renaming."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations, pairwise
from typing import NamedTuple, Self

import numpy as np

from ordered_signals.cards.card_space import CardSpace
from ordered_signals.cards.numbering import disjoint, subsets
from ordered_signals.cards.symmetry import (
    Symmetry,
    kept_symmetry,
    orbits,
    subset_ranks,
    symmetries_after,
)
from ordered_signals.evaluation.engine.dealing.hands import Batch, Boards, Deposits, Hands, Steps
from ordered_signals.runtime.compiled import Array, light_kernel
from ordered_signals.runtime.distinct import packed_with_places
from ordered_signals.space import View

_SEARCH = 4  # accounts; to miss an older one of the same bucket costs only a deposit
_FEW = 0.6  # deposits per hand and part, below which sums start sooner from them than from hands
_LEFT_OUT = np.uint32(2**32 - 1)  # in place of a hole's row


class _Holes(NamedTuple):
    """One entry per hole of the whole deck, under one symmetry."""

    first: Array  # the hole that stands for its class
    copies: Array  # the size of its class, or 0 if another stands for it
    parts: Array  # [holes, parts] a number that symmetric parts share
    shares: Array  # [holes, parts] the hands of the class that hold any one such part


def _part_columns(hole_cards: int) -> list[tuple[int, ...]]:
    return [part for size in range(hole_cards) for part in combinations(range(hole_cards), size)]


@lru_cache(256)
def _holes(deck_size: int, symmetry: Symmetry, hole_cards: int) -> _Holes:
    holes, classes = subsets(deck_size, hole_cards), orbits(deck_size, symmetry, hole_cards)
    parts, shares = [], []
    for columns in _part_columns(hole_cards):
        alike = orbits(deck_size, symmetry, len(columns))
        ranks = subset_ranks(holes[:, list(columns)], deck_size)
        smaller_parts = sum(math.comb(deck_size, size) for size in range(len(columns)))
        parts.append(smaller_parts + alike.first[ranks])
        shares.append(classes.size / alike.size[ranks])
    return _Holes(
        classes.first,
        np.where(classes.first == np.arange(len(holes)), classes.size, 0).astype(np.float32),
        np.stack(parts, axis=1).astype(np.uint32),
        np.stack(shares, axis=1).astype(np.float32),
    )


@dataclass(frozen=True)
class CardBoards(Boards):
    space: CardSpace
    phase: int
    cards: Array  # [boards, cards so far]
    symmetries: Array  # [boards, suits]
    chances: Array
    parents: Array
    parent_rows: Array  # [boards before, holes of the whole deck]
    kept: tuple[float, float] = (1.0, 1.0)  # the chance to deal a hole, and then another too

    @classmethod
    def first(cls, space: CardSpace, view: View) -> "CardBoards":
        suits = np.arange(space.deck.suits, dtype=np.int8)
        symmetry = suits if view is View.RAW else np.zeros_like(suits)
        holes = math.comb(space.deck.size, space.hole_cards)
        no_cards, zero = np.zeros((1, 0), np.int16), np.zeros(1, np.int64)
        rows = np.zeros((1, holes), np.uint32)
        return cls(space, -1, no_cards, symmetry[None], np.ones(1), zero, rows).extended(rows)

    @classmethod
    def numbered(cls, space: CardSpace, phase: int, numbers: Array, view: View) -> "CardBoards":
        """Boards of the view's index, each sure to come, for ranges that treat suits alike."""
        cards = space.numbering(phase, view).board_index.unindex(numbers).astype(np.int16)
        deck, ends = space.deck, np.cumsum(space.rounds(phase, View.ORDERED)[1:])
        no_ranges = np.ones((0, math.comb(deck.size, space.hole_cards)))
        symmetries = np.tile(np.arange(deck.suits, dtype=np.int8), (len(cards), 1))
        for symmetry, board in zip(symmetries, cards, strict=True) if view is not View.RAW else ():
            groups = np.split(board, ends[:-1])
            symmetry[:] = kept_symmetry(deck.size, deck.suits, space.hole_cards, groups, no_ranges)
        rows = np.arange(no_ranges.shape[1], dtype=np.uint32)[None]
        zeros = np.zeros(len(cards), int)
        return cls(space, phase, cards, symmetries, np.ones(len(cards)), zeros, rows)

    @property
    def max_rows(self) -> int:
        return math.comb(self.space.deck.size - self.cards.shape[1], self.space.hole_cards)

    def select(self, chosen: Array, weights: Array | float = 1.0) -> Self:
        return replace(
            self,
            cards=self.cards[chosen],
            symmetries=self.symmetries[chosen],
            chances=self.chances[chosen] * weights,
            parents=self.parents[chosen],
        )

    def thinned(self, count: int, rng: np.random.Generator) -> "CardBoards":
        """Keep `count` random holes on each board, and only those on the boards that follow it.

        If any are left out, suits are told apart from here on, so that every pair of holes has the
        same chance.
        """
        if count >= self.max_rows:
            return self
        deck = self.space.deck
        is_free = disjoint(deck.size, self.cards, subsets(deck.size, self.space.hole_cards))
        lots = np.where(is_free, rng.random(is_free.shape), np.inf)
        rows = self.parent_rows[self.parents]
        np.put_along_axis(rows, lots.argpartition(count, axis=1)[:, count:], _LEFT_OUT, axis=1)
        return replace(
            self,
            symmetries=np.tile(np.arange(deck.suits, dtype=np.int8), (len(self), 1)),
            parents=np.arange(len(self)),
            parent_rows=rows,
            kept=(count / self.max_rows, (count - 1) / (self.max_rows - 1)),
        )

    def deal(self) -> "CardBatch":
        return CardBatch(self)

    def textures(self) -> Array:
        return self.space.deck.textures(self.cards)

    def by_likeness(self) -> Array:
        return self.space.deck.by_likeness(self.cards)

    def up_to_suits(self) -> tuple["CardBoards", Array]:
        kinds = CardBoards.first(self.space, View.ORDERED)
        while kinds.phase < self.phase:
            kinds = kinds.extended(kinds.parent_rows)
        index = self.space.numbering(self.phase, View.ORDERED).board_index
        places = np.argsort(index.canonicalise(kinds.cards)[0])
        return kinds, places[index.canonicalise(self.cards)[0]]

    def by_symmetry(self) -> tuple[list[Symmetry], Array]:
        """Return the distinct symmetries, and which one each board has."""
        numbers: dict[Symmetry, int] = {}
        which = [numbers.setdefault(tuple(s), len(numbers)) for s in self.symmetries.tolist()]
        return list(numbers), np.array(which)

    def extended(self, rows: Array) -> "CardBoards":
        """Deal the next phase's cards. `rows` numbers the holes on these boards."""
        deck_size, count = self.space.deck.size, self.space.board_cards[self.phase + 1]
        draws, (symmetries, which) = subsets(deck_size, count), self.by_symmetry()
        alike = [orbits(deck_size, symmetry, count) for symmetry in symmetries]
        is_first = np.stack([each.first == np.arange(len(draws)) for each in alike])
        parents, drawn = np.nonzero(is_first[which] & disjoint(deck_size, self.cards, draws))
        copies = np.stack([each.size for each in alike])[which[parents], drawn]
        after = np.stack([symmetries_after(deck_size, each, count) for each in symmetries])
        possible = math.comb(deck_size - self.cards.shape[1], count)
        return CardBoards(
            self.space,
            self.phase + 1,
            cards=np.hstack([self.cards[parents], draws[drawn]]),
            symmetries=after[which[parents], drawn],
            chances=self.chances[parents] * copies / possible,
            parents=parents,
            parent_rows=rows,
            kept=self.kept,
        )


class CardBatch(Batch):
    def __init__(self, boards: CardBoards) -> None:
        space, deck_size = boards.space, boards.space.deck.size
        self.phase, self._boards = boards.phase, boards
        self._is_last = self.phase == space.last
        holes, (symmetries, which) = subsets(deck_size, space.hole_cards), boards.by_symmetry()
        tables = [_holes(deck_size, symmetry, space.hole_cards) for symmetry in symmetries]
        first, copies, parts, shares = (np.stack(each) for each in zip(*tables, strict=True))
        dealt = (copies > 0)[which] & disjoint(deck_size, boards.cards, holes)
        if boards.kept[0] < 1:
            dealt &= (boards.parent_rows != _LEFT_OUT)[boards.parents]
        sizes = np.count_nonzero(dealt, axis=1)
        hole = np.flatnonzero(dealt) - np.repeat(np.arange(len(sizes)) * len(holes), sizes)
        board_starts = np.concatenate([[0], np.cumsum(sizes)])
        keys = np.repeat(np.pad(boards.cards, ((0, 0), (space.hole_cards, 0))), sizes, axis=0)
        for column in range(space.hole_cards):
            keys[:, column] = holes[:, column].take(hole)
        group_starts = board_starts
        if self._is_last:
            order, group_starts = _rank(space.evaluate(keys), board_starts)
            hole, keys = hole[order], keys.take(order, axis=0)
        entry = np.repeat(which * len(holes), sizes) + hole
        opposing = math.comb(deck_size - keys.shape[1], space.hole_cards) * boards.kept[1]
        per_hand = boards.chances / (boards.max_rows * boards.kept[0])
        chance = np.repeat(per_hand.astype(np.float32), sizes)
        chance *= copies.take(entry)
        signs = [(-1) ** len(columns) for columns in _part_columns(space.hole_cards)]
        hands = Hands(
            board_starts=board_starts.astype(np.uint32),
            board_groups=np.searchsorted(group_starts, board_starts).astype(np.uint32),
            group_starts=group_starts.astype(np.uint32),
            parent=boards.parent_rows.take(np.repeat(boards.parents * len(holes), sizes) + hole),
            chance=chance,
            scale=chance / np.float32(opposing),
            signs=np.array([*signs, (-1) ** space.hole_cards], np.float32),
            has_twins=True,
        )
        self.hands, self.keys, self.num_parts = (hands, hands), (keys, keys), int(parts.max()) + 1
        self._parts = parts.reshape(-1, len(signs)).take(entry, axis=0)
        self._shares = shares.reshape(-1, len(signs)).take(entry, axis=0)
        if not self._is_last:
            rows = np.full(dealt.shape, _LEFT_OUT)
            rows[dealt] = np.arange(len(hole))
            self._rows = np.take_along_axis(rows, first[which], axis=1)

    def next_boards(self) -> CardBoards:
        return self._boards.extended(self._rows)

    def opposing(self, player: int, reach: Array) -> Array:
        from scipy.sparse import csr_array

        hands, (rows, width) = self.hands[player], self._parts.shape
        sizes = np.diff(hands.board_starts)
        firsts = np.repeat(np.arange(len(sizes)) * self.num_parts, sizes)
        layout = (self._parts + firsts[:, None]).ravel(), np.arange(rows + 1) * width
        deposits = csr_array((self._shares.ravel().astype(float), *layout))
        reads = csr_array((np.tile(hands.signs[:-1], rows).astype(float), *layout))
        sums: Array = (reads @ (reach @ deposits).T).T + hands.signs[-1] * reach
        return sums

    def deposits(self, player: int, slots: Array) -> Deposits:
        hands, parts = self.hands[player], self._parts
        steps = Steps(
            starts=np.zeros(parts.size + 1, np.uint32),
            part=np.empty(parts.size, np.uint32),
            slot=np.empty(parts.size, np.uint32),
            account=np.empty(parts.size, np.uint32),
            edge=np.empty(0, np.float32),
            ranked=self._is_last,
        )
        made = Deposits(
            steps,
            group_steps=np.zeros_like(hands.group_starts),
            accounts=np.empty_like(parts),
            shares=self._shares,
            reads=np.empty_like(parts),
            parts=parts,
        )
        by_part = np.full((2, self.num_parts), -1)
        by_account = np.empty((2, self._boards.max_rows * parts.shape[1]), np.int64)
        chains = _Chains(*by_part, *by_account)
        count = _merge(hands.board_groups, hands.group_starts, parts, slots, chains, made)
        steps = steps._replace(edge=np.full(count, -1, np.float32))
        return made._replace(steps=steps, parts=parts[: len(parts) * (count > _FEW * parts.size)])


def _rank(strengths: Array, board_starts: Array) -> tuple[Array, Array]:
    """Return the order that sorts each board's rows, and where the groups of ties then start."""
    packed, shift = packed_with_places(strengths)
    bounds = board_starts.tolist()
    for start, stop in pairwise(bounds):
        packed[start:stop].sort()
    is_start = np.ones(len(packed) + 1, bool)
    ordered = packed >> shift
    np.not_equal(ordered[1:], ordered[:-1], out=is_start[1:-1])
    is_start[board_starts] = True
    return packed & (1 << shift) - 1, np.flatnonzero(is_start)


class _Chains(NamedTuple):
    """Each part's accounts in one group of ties, as linked lists that end at -1."""

    newest: Array  # by part
    step: Array  # by part
    older: Array  # by account
    slot: Array  # by account


@light_kernel
def _merge(
    board_groups: Array,
    group_starts: Array,
    parts: Array,
    slots: Array,
    chains: _Chains,
    out: Deposits,
) -> int:
    """List the steps and deposits of each group. Return the number of deposits."""
    steps, num_steps, num_deposits = out.steps, 0, 0
    for board in range(len(board_groups) - 1):
        num_accounts = 0
        for group in range(board_groups[board], board_groups[board + 1]):
            first_step = num_steps
            for hand in range(group_starts[group], group_starts[group + 1]):
                for column in range(parts.shape[1]):
                    part = parts[hand, column]
                    account = newest = chains.newest[part]
                    if newest < 0:
                        steps.part[num_steps], chains.step[part] = part, num_steps - first_step
                        num_steps += 1
                    for _ in range(_SEARCH):
                        if account < 0 or chains.slot[account] == slots[hand]:
                            break
                        account = chains.older[account]
                    if account < 0 or chains.slot[account] != slots[hand]:
                        account = chains.newest[part] = num_accounts
                        chains.older[account], chains.slot[account] = newest, slots[hand]
                        num_accounts += 1
                    out.accounts[hand, column], out.reads[hand, column] = account, chains.step[part]
            for step in range(first_step, num_steps):
                account = chains.newest[steps.part[step]]
                while account >= 0:
                    steps.account[num_deposits] = account
                    steps.slot[num_deposits] = chains.slot[account]
                    account = chains.older[account]
                    num_deposits += 1
                steps.starts[step + 1], chains.newest[steps.part[step]] = num_deposits, -1
            out.group_steps[group + 1] = num_steps
    return num_deposits
