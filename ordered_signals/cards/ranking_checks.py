"""What a user's ranking really does: the compiled space assumes much, and names prove nothing."""

import hashlib
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ordered_signals.cards.card_signals import CardSignals
from ordered_signals.cards.numbering import CardNumbering
from ordered_signals.errors import InputError
from ordered_signals.runtime.compiled import Array

MAX_CHECKED_HANDS = 2_000_000  # a game with more is checked on that many random ones
_MAX_STRENGTH = 2**44


class Checked(NamedTuple):
    problem: str | None = None  # why the compiled space cannot hold it
    uses_suits: bool = True
    levels: Array | None = None  # its distinct strengths, unless they are small whole numbers


def evaluated(signals: CardSignals, hands: Array) -> Array:
    strengths = np.asarray(signals.ranking.evaluate(hands))
    is_number = strengths.dtype.kind in "biuf" and strengths.shape == (len(hands),)
    if not is_number or (strengths.dtype.kind == "f" and not np.isfinite(strengths).all()):
        raise InputError(
            f"The ranking {signals.ranking.name!r} must give one finite number for each of "
            f"{len(hands):,} hands, and gave {strengths.dtype} of shape {strengths.shape}."
        )
    return strengths


def are_whole(strengths: Array) -> bool:
    values = strengths.astype(np.float64)
    return bool((values == np.rint(values)).all() and np.abs(values).max() < _MAX_STRENGTH)


def check_ranking(signals: CardSignals, hole_cards: int, board_cards: tuple[int, ...]) -> Checked:
    deck, board = signals.deck, sum(board_cards)
    if signals.is_built_in:
        return Checked(uses_suits=signals.ranking.uses_suits)
    count = math.comb(deck.size, board) * math.comb(deck.size - board, hole_cards)
    rng, is_complete = np.random.default_rng(0), count <= MAX_CHECKED_HANDS
    if is_complete:
        numbering = CardNumbering(deck.size, 1, hole_cards, (board,))
        hands = numbering.keys(numbering.ids())
    else:
        decks = np.tile(np.arange(deck.size, dtype=np.int16), (MAX_CHECKED_HANDS, 1))
        hands = np.ascontiguousarray(
            rng.permuted(decks, axis=1, out=decks)[:, : hole_cards + board]
        )
    strengths = evaluated(signals, hands)

    def is_changed_by(others: Iterator[Array]) -> bool:
        return any((evaluated(signals, other) != strengths).any() for other in others)

    if is_changed_by(_renamed(hands, deck.suits)):
        return Checked("tells suits apart")
    if is_changed_by(_reordered(hands, hole_cards, rng)):
        return Checked("depends on the order of the hole cards or of the board")
    if not (whole := are_whole(strengths)) and not is_complete:
        return Checked(f"gives strengths that are not whole numbers below {_MAX_STRENGTH:,}")
    uses_suits = signals.ranking.uses_suits or _varies_within_ranks(
        hands // deck.suits, hole_cards, strengths
    )
    return Checked(None, uses_suits, None if whole else np.unique(strengths))


def _renamed(hands: Array, suits: int) -> Iterator[Array]:
    """A swap and a rotation make every renaming."""
    suit = hands % suits
    if suits > 1:
        yield (hands + (suit == 0) - (suit == 1)).astype(np.int16)
        yield (hands - suit + (suit + 1) % suits).astype(np.int16)


def _reordered(hands: Array, hole_cards: int, rng: np.random.Generator) -> Iterator[Array]:
    """Swap each pair of neighbours, and then shuffle."""
    for first, second in pairwise(range(hands.shape[1])):
        if second != hole_cards:
            swapped = hands.copy()
            swapped[:, [first, second]] = hands[:, [second, first]]
            yield swapped
    yield np.hstack([rng.permuted(part, axis=1) for part in np.hsplit(hands, [hole_cards])])


def _varies_within_ranks(ranks: Array, hole_cards: int, strengths: Array) -> bool:
    ranks = np.hstack([np.sort(part, axis=1) for part in np.hsplit(ranks, [hole_cards])])
    order = np.lexsort(ranks.T)
    same_ranks = (ranks[order][1:] == ranks[order][:-1]).all(axis=1)
    return bool((same_ranks & (strengths[order][1:] != strengths[order][:-1])).any())


def strengths_digest(signals: CardSignals, numbering: CardNumbering) -> str:
    """Hash the strength of every hand of the last phase."""
    digest = hashlib.sha256()
    for shard in numbering.shards():
        strengths = evaluated(signals, numbering.keys(np.arange(shard.start, shard.stop)))
        digest.update(
            strengths.astype(np.float64 if strengths.dtype.kind == "f" else np.int64).data
        )
    return digest.hexdigest()[:16]
