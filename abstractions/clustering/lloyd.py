"""Weighted k-means under L1 or L2, with no points-by-centres matrix."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ordered_signals.runtime.compiled import Array, inner, kernel
from ordered_signals.runtime.threads import run_split
from ordered_signals.simd import lanes
from ordered_signals.simd.lanes import (
    WIDTH,
    Lanes,
    any_positive,
    fused,
    line,
    load,
    lowest,
    magnitude,
)
from ordered_signals.storage.journal import digest, replayed

Model = TypeVar("Model")

MAX_ITERATIONS = 60
_CONVERGED = 1e-4
_CHECKED_EVERY = 8  # dimensions


class Centres:
    """Centres sorted along their main axis. A gap along that axis bounds the distance below, so
    a search starts at the point's own place and stops early on both sides."""

    def __init__(self, centres: Array, l1: bool) -> None:
        self.points, self.l1 = centres.astype(np.float32), l1
        axis = _main_axis(centres.astype(np.float64))
        self.axis = (np.sign(axis) if l1 else axis).astype(np.float32)
        places = (centres * self.axis).sum(axis=1)
        order = np.argsort(places, kind="stable")
        self.order = np.pad(order, (0, -len(order) % WIDTH), "edge").reshape(-1, WIDTH)
        self.bounds = np.ascontiguousarray(places[self.order[:, [0, -1]]], np.float32)
        self.blocks = pack(centres[self.order.ravel()])

    def nearest(self, points: Array) -> tuple[Array, Array]:
        """Return each point's centre and its squared distance."""
        points = np.ascontiguousarray(points, np.float32)
        labels, costs = np.empty(len(points), np.int64), np.empty(len(points))
        tables = (self.blocks, self.bounds, self.order, self.axis, self.l1)
        run_split(_nearest, len(points), points, *tables, labels, costs, grain=2048)
        return labels, costs


def pack(centres: Array) -> Array:
    """Return lanes `[blocks, dimensions]` that hold eight centres each."""
    padded = np.pad(centres, ((0, -len(centres) % WIDTH), (0, 0)), "edge")
    blocks = lanes.zeros(len(padded) // WIDTH, centres.shape[1])
    lanes.floats(blocks)[:] = padded.reshape(len(blocks), WIDTH, -1).transpose(0, 2, 1)
    return blocks


def _main_axis(centres: Array) -> Array:
    """A few power iterations. Any unit vector gives the right answer; a good one gives it fast."""
    spread, axis = centres - centres.mean(axis=0), np.ones(centres.shape[1])
    for _ in range(3):
        axis = np.einsum("ij,i->j", spread, np.einsum("ij,j->i", spread, axis)) + 1e-30
        axis /= np.sqrt((axis**2).sum())
    return axis


def fit(
    seed: np.random.SeedSequence, points: Array, weights: Array, count: int, l1: bool
) -> tuple[Centres, float]:
    """Run k-means++ once. Return the centres and the weighted sum of squared distances."""
    points = np.ascontiguousarray(points, np.float32)
    draws = np.random.default_rng(seed).random(count)
    name = digest(points, weights, draws, l1)
    (chosen,) = replayed(name, lambda: (_seed(points, weights, draws, l1),))

    def assign(centres: Centres) -> tuple[Array, Array]:
        return centres.nearest(points)

    def update(labels: Array) -> Centres:
        return Centres(means(points, weights, labels), l1)

    return lloyd(
        name, Centres(points[chosen], l1), len(chosen), weights, assign, update, MAX_ITERATIONS
    )


def lloyd(
    name: str,
    model: Model,
    count: int,
    weights: Array,
    assign: Callable[[Model], tuple[Array, Array]],
    update: Callable[[Array], Model],
    iterations: int,
) -> tuple[Model, float]:
    """Alternate the two steps. A mean is no optimum under L1 or EMD, so keep the best seen.

    `name` stands for all the inputs, in the build's journal.
    """
    best, best_cost, stalled = model, np.inf, 0
    for iteration in range(iterations):
        labels, costs = replayed(f"{name}-{iteration}", partial(assign, model))
        losses = weights * costs
        cost = float(losses.sum())
        stalled = 0 if cost < best_cost * (1 - _CONVERGED) else stalled + 1
        if cost < best_cost:
            best, best_cost = model, cost
        if stalled == 2 or iteration == iterations - 1:
            break
        _fill_empty(labels, losses, count)
        model = update(labels)
    return best, best_cost


def _fill_empty(labels: Array, losses: Array, count: int) -> None:
    """Give each empty cluster one of the points that fit worst."""
    sizes = np.bincount(labels, minlength=count)
    if empty := list(np.flatnonzero(sizes == 0)):
        for point in np.argsort(-losses, kind="stable"):
            if sizes[labels[point]] > 1:
                sizes[labels[point]] -= 1
                labels[point] = empty.pop()
                if not empty:
                    return


@kernel
def means(points: Array, weights: Array, labels: Array) -> Array:
    """Return each label's weighted mean row."""
    sums, totals = np.zeros((labels.max() + 1, points.shape[1])), np.zeros(labels.max() + 1)
    for n in range(len(points)):
        totals[labels[n]] += weights[n]
        for d in range(points.shape[1]):
            sums[labels[n], d] += weights[n] * points[n, d]
    for label in range(len(sums)):
        for d in range(points.shape[1]):
            sums[label, d] /= max(totals[label], 1e-300)
    return sums


@inner
def squared_distance(points: Array, i: int, j: int, l1: bool) -> float:
    total = np.float32(0)
    for d in range(points.shape[1]):
        gap = points[i, d] - points[j, d]
        total += abs(gap) if l1 else gap * gap
    return float(total) ** 2 if l1 else float(total)


@inner
def draw(weights: Array, costs: Array, uniform: float) -> int:
    """Pick a point in proportion to weight times cost, or -1 if every cost is 0."""
    total = 0.0
    for n in range(len(weights)):
        total += weights[n] * costs[n]
    left, chosen = uniform * total, -1
    for n in range(len(weights)):
        if costs[n] > 0:
            chosen, left = n, left - weights[n] * costs[n]
            if left <= 0:
                break
    return chosen


@kernel
def _seed(points: Array, weights: Array, uniform: Array, l1: bool) -> Array:
    """k-means++. A point cannot move to a new centre over twice as far from its own as it is."""
    costs, owner = np.ones(len(points)), np.zeros(len(points), np.int64)
    chosen, apart = np.empty(len(uniform), np.int64), np.zeros(len(uniform))
    for k in range(len(uniform)):
        chosen[k] = draw(weights, costs, uniform[k])
        if chosen[k] < 0:
            return chosen[:k]
        for other in range(k):
            apart[other] = squared_distance(points, chosen[k], chosen[other], l1)
        for n in range(len(points)):
            if apart[owner[n]] < 4 * costs[n]:
                cost = squared_distance(points, n, chosen[k], l1)
                if k == 0 or cost < costs[n]:
                    costs[n], owner[n] = cost, k
    return chosen


@inner
def block_distances(
    points: Array, n: int, blocks: Array, block: int, l1: bool, limit: Any
) -> Lanes:
    """Return the L1 or squared L2 distances from one point to eight centres. They may be cut
    short once all have reached `limit`, which is soon if the main components come first."""
    total, done = load(0), 0
    while done + _CHECKED_EVERY <= points.shape[1]:
        for step in range(_CHECKED_EVERY):
            d: Any = np.uint64(done + step)  # which numba need not wrap around
            total = _added(total, blocks[block, d] - points[n, d], l1)
        done += _CHECKED_EVERY
        if not any_positive(limit - total):
            return total
    for rest in range(done, points.shape[1]):
        total = _added(total, blocks[block, rest] - points[n, rest], l1)
    return total


@inner
def _added(total: Lanes, gap: Lanes, l1: bool) -> Lanes:
    return total + magnitude(gap) if l1 else fused(gap, gap, total)


@kernel
def _nearest(
    start: int,
    stop: int,
    points: Array,
    blocks: Array,
    bounds: Array,
    order: Array,
    axis: Array,
    l1: bool,
    labels: Array,
    costs: Array,
) -> None:
    kept = np.empty(1, blocks.dtype)
    for n in range(start, stop):
        place = np.float32(0)
        for d in range(len(axis)):
            place += axis[d] * points[n, d]
        middle = min(int(np.searchsorted(bounds[:, 1], place)), len(blocks) - 1)
        best, best_block = np.float32(np.inf), 0
        for step, block in ((1, middle), (-1, middle - 1)):
            while 0 <= block < len(blocks):
                gap: Any = max(bounds[block, 0] - place, place - bounds[block, 1], np.float32(0))
                if (gap if l1 else gap * gap) > best:
                    break
                distances = block_distances(points, n, blocks, block, l1, best)
                if lowest(distances) < best:
                    best, best_block = lowest(distances), block
                    line(kept, 0)[0] = distances
                block += step
        lane = 0
        while lane < WIDTH - 1 and kept[0].lanes[lane] != best:
            lane += 1
        labels[n], costs[n] = order[best_block, lane], float(best) ** 2 if l1 else best
