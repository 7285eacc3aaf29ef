"""Optimal weighted k-means on a line, in O(n log n) time per trial and O(n) memory.

Charge a price for each cluster and the best partition follows from one dynamic program. The cost
is convex in the number of clusters, so a search over prices reaches any number (Aggarwal, Schieber
and Tokuyama 1994). A table per cluster count would not fit at 5,000 clusters.
"""

import numpy as np

from ordered_signals.runtime.compiled import Array, inner, kernel


@kernel
def optimal_cuts(values: Array, weights: Array, count: int) -> Array:
    """Split ascending distinct values into `count` runs. Return the `count + 1` bounds."""
    centred = values - (values * weights).sum() / weights.sum()
    sums = np.zeros((len(values) + 1, 3))
    for power in range(3):
        sums[1:, power] = np.cumsum(weights * centred**power)
    few, many = np.array([0, len(values)]), np.arange(len(values) + 1)
    while len(few) - 1 < count < len(many) - 1:
        price = (_total(sums, few) - _total(sums, many)) / (len(many) - len(few))
        cuts = _cheapest(sums, price)
        if not len(few) < len(cuts) < len(many):
            return _splice(few, many, count)
        few, many = (cuts, many) if len(cuts) - 1 <= count else (few, cuts)
    return few if len(few) - 1 == count else many


@inner
def _cost(sums: Array, start: int, stop: int) -> float:
    weight, first = sums[stop, 0] - sums[start, 0], sums[stop, 1] - sums[start, 1]
    return float(sums[stop, 2] - sums[start, 2] - first * first / max(weight, 1e-300))


@inner
def _total(sums: Array, cuts: Array) -> float:
    total = 0.0
    for i in range(len(cuts) - 1):
        total += _cost(sums, cuts[i], cuts[i + 1])
    return total


@kernel
def _cheapest(sums: Array, price: float) -> Array:
    """A later cut that beats an earlier one keeps beating it, so the candidates form a queue."""
    size = len(sums) - 1
    best, previous = np.zeros(size + 1), np.zeros(size + 1, np.int64)
    queue, best_from = np.zeros(size + 1, np.int64), np.zeros(size + 1, np.int64)
    head = tail = 0

    def beats(cut: int, rival: int, end: int) -> bool:
        return bool(best[cut] + _cost(sums, cut, end) <= best[rival] + _cost(sums, rival, end))

    for end in range(1, size + 1):
        while head < tail and best_from[head + 1] <= end:
            head += 1
        previous[end] = queue[head]
        best[end] = best[queue[head]] + _cost(sums, queue[head], end) + price
        while head < tail and beats(end, queue[tail], best_from[tail]):
            tail -= 1
        low, high = max(end + 1, best_from[tail]), size + 1
        while low < high:
            middle = (low + high) // 2
            low, high = (low, middle) if beats(end, queue[tail], middle) else (middle + 1, high)
        if low <= size:
            tail += 1
            queue[tail], best_from[tail] = end, low
    cuts = [size]
    while cuts[-1] > 0:
        cuts.append(previous[cuts[-1]])
    return np.array(cuts[::-1])


@kernel
def _splice(few: Array, many: Array, count: int) -> Array:
    """Both are optimal at one price. Cross over where a run of `many` lies in a run of `few`."""
    extra, i = count + 1 - len(few), 0
    while many[i + extra + 1] > few[i + 1]:
        i += 1
    return np.concatenate((many[: i + extra + 1], few[i + 1 :]))
