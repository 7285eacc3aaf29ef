"""Sharing a budget of buckets among parents (Gilpin and Sandholm's 0-1 program)."""

from collections.abc import Sequence

import numpy as np

from ordered_signals.runtime.compiled import Array


def allot(errors: Sequence[Sequence[float]], budget: int) -> list[int]:
    """Give each parent a number of children, within `budget`, for the least total error.

    `errors[p][k - 1]` is parent p's error with k children. The program is a multiple-choice
    knapsack, so dynamic programming solves it exactly. A MILP solver's tolerances would hide
    errors as small as ours.
    """
    spare = min(budget, sum(map(len, errors))) - len(errors)
    best: Array = np.zeros(spare + 1)  # the least error with at most this many extra children
    choices = np.zeros((len(errors), spare + 1), np.int32)
    for parent, options in enumerate(errors):
        previous, best = best, best + options[0]
        for extra, error in enumerate(options[1 : spare + 1], start=1):
            candidate = previous[:-extra] + error
            choices[parent, extra:][candidate <= best[extra:]] = extra
            np.minimum(best[extra:], candidate, out=best[extra:])
    counts = []
    for row in choices[::-1]:
        counts.append(int(row[spare]) + 1)
        spare -= int(row[spare])
    return counts[::-1]
