"""Checkpoints that do not name their algorithm, or which bucket a table's row holds."""

from collections.abc import Iterable, Sequence

import numpy as np

from ordered_signals.cards.card_space import with_boards
from ordered_signals.evaluation.engine import BucketOrder, by_first_appearance
from ordered_signals.runtime.compiled import Array
from ordered_signals.storage.store import Arrays

_DEFAULTS = {"0/0": "dcfr", "0/table0": "dcfr", "0/table": "es-mccfr", "0/regrets0/0": "pcs-mccfr"}


def unnamed_algorithm(arrays: Iterable[str]) -> str | None:
    """Return the default that made such arrays."""
    return next((_DEFAULTS[name] for name in arrays if name in _DEFAULTS), None)


def upgraded(state: Arrays, orders: Sequence[BucketOrder]) -> Arrays:
    upgrade = {f"table{name}": table for name, table in state.items()}
    for order in orders:
        for phase in range(len(order.names)):
            upgrade[f"buckets{order.player}/{phase}"] = _buckets(order, phase)
    return upgrade


def _buckets(order: BucketOrder, phase: int) -> Array:
    """They came in the order of the hands: by board, then strength, then id."""
    space = order.resident.game.space
    if not space.has_boards:
        return order.names[phase]
    numbering = space.numbering(phase, order.resident.view)
    ids = numbering.ids()
    keys = numbering.keys(ids)
    strengths = with_boards(space).evaluate(keys) if phase == space.last else np.zeros_like(ids)
    places = np.lexsort((strengths, ids // numbering.stride))
    return by_first_appearance(order.abstraction.tables[phase].lookup(keys[places]))
