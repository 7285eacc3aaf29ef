"""Hands that differ only in the names of their suits."""

import numpy as np

from ordered_signals.abstractions.abstraction import Abstraction
from ordered_signals.abstractions.tables.kinds import IndexTable
from ordered_signals.cards.card_space import CardSpace, with_boards
from ordered_signals.evaluation.engine import Play
from ordered_signals.runtime.compiled import Array, kernel
from ordered_signals.space import View

_NAMINGS = 256


def without_suit_names(play: Play, name: str = "policy") -> Play:
    """Merge the hands that differ only in suit names, if all play alike. That is far less work."""
    seat, tables, rows = play.abstraction, [], []
    for table, chances in zip(seat.tables, play.tables, strict=True):
        if isinstance(table, IndexTable) and table.view is View.RAW:
            hands = (
                with_boards(seat.space)
                .hand_index(table.phase, View.RAW)
                .unindex(np.arange(table.count))
            )
            table = IndexTable(seat.space, table.phase, View.ORDERED)
            classes = table.lookup(hands)
            merged = chances[np.unique(classes, return_index=True)[1]]
            if not np.array_equal(merged[classes], chances):
                return play
            chances = merged
        tables.append(table)
        rows.append(chances)
    return Play(Abstraction(seat.game, tables, name), rows)


def renamed(space: CardSpace, phase: int, cards: Array, rng: np.random.Generator) -> Array:
    """Give each hand's suits other names at random. The cards of each deal still ascend."""
    count = space.deck.suits
    namings = rng.permuted(np.tile(np.arange(count), (_NAMINGS, 1)), axis=1)
    ranks, suits = np.divmod(np.arange(space.deck.size), count)
    sizes = [deal.count for dealt, deal, _ in space.signals.visible[0] if dealt <= phase]
    firsts = np.repeat(np.cumsum(sizes) - sizes, sizes)
    result = np.empty(cards.shape, np.int64)
    chosen = rng.integers(_NAMINGS, size=len(cards))
    _rename(cards, ranks * count + namings[:, suits], chosen, firsts, result)
    return result


@kernel
def _rename(cards: Array, decks: Array, chosen: Array, firsts: Array, result: Array) -> None:
    for row in range(len(cards)):
        for column in range(cards.shape[1]):
            card, place = decks[chosen[row], cards[row, column]], column
            while place > firsts[column] and result[row, place - 1] > card:
                result[row, place] = result[row, place - 1]
                place -= 1
            result[row, place] = card
