"""The joint distribution of two players' buckets."""

from collections.abc import Callable, Sequence

import numpy as np

from ordered_signals.errors import InputError, TooLargeError
from ordered_signals.runtime.compiled import Array
from ordered_signals.space import ObservationSpace, Sparse, View

MAX_PAIRS = 10**10

Labeller = Callable[[Array], Array]  # keys to labels


def joint(
    space: ObservationSpace,
    phase: int,
    view: View,
    labellers: Sequence[Labeller],
    counts: Sequence[int],
) -> tuple[Sparse, Sparse]:
    """Return P(label of 0, label of 1), and that times player 0's edge at the showdown."""
    from scipy.sparse import csr_array

    if space.signals.num_players != 2:
        raise InputError("This needs a game of two players.")
    numbering = space.numbering(phase, view)
    if (pairs := numbering.size * numbering.stride) > MAX_PAIRS:
        raise TooLargeError(
            f"Phase {phase} has {pairs:,} pairs of hands, and the limit is {MAX_PAIRS:,}. "
            "Use a smaller deck."
        )
    totals = [csr_array(tuple(counts)), csr_array(tuple(counts))]
    for board in space.matchups(phase, view):
        first, second = (
            csr_array((np.ones(len(keys)), (label(keys), np.arange(len(keys)))), (count, len(keys)))
            for label, keys, count in zip(labellers, board.keys, counts, strict=True)
        )
        for which, matrix in enumerate((board.chance, board.edge)):
            totals[which] += first @ csr_array(matrix) @ second.T
    return totals[0], totals[1]
