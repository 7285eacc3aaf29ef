"""Checkpoints of layout 1, which did not say which bucket a table's row holds."""

from collections.abc import Sequence

import numpy as np

from ordered_signals.cards.card_space import CardSpace
from ordered_signals.evaluation.vector.resident import Seat, by_first_appearance
from ordered_signals.runtime.compiled import Array
from ordered_signals.storage.cache import Arrays


def upgraded(state: Arrays, seats: Sequence[Seat]) -> Arrays:
    upgrade = {f"table{name}": table for name, table in state.items()}
    for seat in seats:
        for phase in range(len(seat.names)):
            upgrade[f"buckets{seat.player}/{phase}"] = _buckets(seat, phase)
    return upgrade


def _buckets(seat: Seat, phase: int) -> Array:
    """They came in the order of the hands: by board, then strength, then id."""
    space = seat.resident.game.space
    if not isinstance(space, CardSpace) or seat.abstraction is None:
        return seat.names[phase]
    numbering = space.numbering(phase, seat.resident.view)
    ids = numbering.ids()
    keys = numbering.keys(ids)
    strengths = space.evaluate(keys) if phase == space.last else np.zeros_like(ids)
    order = np.lexsort((strengths, ids // numbering.stride))
    return by_first_appearance(seat.abstraction.tables[phase].lookup(keys[order]))[0]
