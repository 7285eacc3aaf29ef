"""Random deals for training: a few boards in each phase, and some of the hands on each.

The hands of one board tell much the same story. So a tenth of them, on ten times as many boards,
teaches far more for the same work.
"""

import numpy as np

from ordered_signals.cards.card_space import CardSpace
from ordered_signals.evaluation.engine.dealing.card_hands import CardBatch, CardBoards
from ordered_signals.evaluation.engine.dealing.sampling import some_in_all
from ordered_signals.space import View

_HANDS_PER_BOARD = 128  # in the last phase
_LEAST_SHARE = 0.1  # since dealing a board costs a look at all its hands
_LAST_DEALS = 2  # after each board of the phase before, whose reach and values they share


class ThinDeals:
    """Each deal has about `hands` hands in the last phase, and never more than `most_hands`."""

    def __init__(self, space: CardSpace, view: View, hands: int) -> None:
        self._first_boards = CardBoards.first(space, view)
        self._cut = space.first_public_phase
        at_cut, at_last = (space.numbering(phase).stride for phase in (self._cut, space.last))
        share = max(_HANDS_PER_BOARD / at_last, _LEAST_SHARE) if any(space.board_cards) else 1
        self._kept = min(round(share * at_cut), at_cut)
        earlier = max(1, round(hands / _LAST_DEALS / (at_last * self._kept / at_cut)))
        self._draws = [*[earlier] * space.last, earlier * _LAST_DEALS]
        self.most_hands = self._draws[-1] * min(self._kept, at_last)

    def deal(self, rng: np.random.Generator) -> list[CardBatch]:
        """Return a batch per phase."""
        batches: list[CardBatch] = []
        for phase, count in enumerate(self._draws):
            possible = batches[-1].next_boards() if batches else self._first_boards
            boards = some_in_all(count, rng, possible)
            if phase == self._cut:
                boards = boards.thinned(self._kept, rng)
            batches.append(boards.deal())
        return batches
