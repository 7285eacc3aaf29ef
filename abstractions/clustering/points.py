"""Clustering weighted points, whether they fit in memory or come in shards."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ordered_signals.abstractions.clustering import lloyd
from ordered_signals.abstractions.clustering.optimal_1d import optimal_cuts
from ordered_signals.errors import InputError, require_choice
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.distinct import compact, distinct_rows, label_type
from ordered_signals.runtime.executor import distribute
from ordered_signals.storage.journal import Piece, digest, replayed_pieces

Source = Callable[[range], tuple[Array, Array]]  # points and their weights, for a run of them

FIT_POINTS = 400_000  # more points than this are sampled for the fit; all are then assigned
_MAX_GATHERED = 1 << 22


def kmeans(
    points: Array,
    weights: Array,
    count: int,
    distance: str = "l2",
    seed: int = 0,
    restarts: int = 1,
) -> Array:
    """Return labels `[n]` by weighted k-means++. With one feature the result is optimal.

    Args:
        points: `[n, features]`.
        weights: `[n]` probabilities.
        count: The most clusters. Equal points stay together.
        distance: `l1` or `l2`.
        seed: The same seed gives the same labels.
        restarts: Runs, of which the best is kept.

    Raises:
        InputError: The distance is unknown.

    >>> kmeans(np.array([0.0, 0.1, 0.9]), np.ones(3), 2).tolist()
    [0, 0, 1]
    """
    require_choice("distance", distance, ("l1", "l2"))
    points = points.reshape(len(points), -1)
    if points.shape[1] == 1:
        return _on_line(points[:, 0], weights, count, _optimal)
    classes, firsts = distinct_rows(points)
    if len(firsts) <= count:
        return classes
    points, weights = points[firsts], np.bincount(classes, weights)
    chosen, counts = weighted_sample(weights, max(FIT_POINTS, 20 * count), seed)
    centres = best_fit(lloyd.fit, seed, restarts, points[chosen], counts, count, distance == "l1")
    batches = np.array_split(points, -(-len(points) // (1 << 16)))
    name = digest(points, centres.blocks, centres.order)
    parts = replayed_pieces(name, "Assigning", _assign_points, batches, centres)
    labels = np.concatenate([part for (part,) in parts]).astype(np.int64)
    return dense(labels)[classes]


def kmeans_streamed(
    source: Source, shards: Sequence[range], count: int, distance: str, seed: int, restarts: int
) -> Array:
    """`kmeans` for points that need not fit in memory."""
    if shards[-1].stop <= _MAX_GATHERED:
        points, weights = map(
            np.concatenate, zip(*distribute("Features", source, shards), strict=True)
        )
        return kmeans(points, weights, count, distance, seed, restarts)
    return streamed_centres(source, shards, count, distance, seed, restarts)[0]


def streamed_centres(
    source: Source, shards: Sequence[range], count: int, distance: str, seed: int, restarts: int = 1
) -> tuple[Array, Array]:
    """Fit centres to a sample, and return every point's label with each label's centre."""
    size = max(FIT_POINTS, 20 * count)
    name = digest(*source(shards[0]), shards[-1], size, seed)
    samples = replayed_pieces(name, "Sampling", _sample_shard, shards, source, size, seed)
    points = np.concatenate([sample for (sample,) in samples])
    centres = best_fit(
        lloyd.fit, seed, restarts, points, np.ones(len(points)), count, distance == "l1"
    )
    labels, used = np.empty(shards[-1].stop, label_type(count)), np.zeros(count, bool)
    name = digest(name, centres.blocks, centres.order)
    assigned = replayed_pieces(name, "Assigning", _assign_shard, shards, source, centres)
    for shard, (part,) in zip(shards, assigned, strict=True):
        labels[shard.start : shard.stop], used[part] = part, True
    if not used.all():
        labels = (np.cumsum(used) - 1).astype(labels.dtype)[labels]
    return labels, centres.points[np.flatnonzero(used)]


def _sample_shard(shard: range, source: Source, size: int, seed: int) -> Piece:
    """Keep `size` times each point's probability, on average."""
    points, weights = source(shard)
    copies = np.random.default_rng([seed, shard.start]).poisson(size * weights.sum())
    places = np.random.default_rng([seed, shard.stop, 1]).random(copies) * weights.sum()
    return (points[np.searchsorted(np.cumsum(weights)[:-1], places)],)


def _assign_shard(shard: range, source: Source, centres: lloyd.Centres) -> Piece:
    return _assign_points(source(shard)[0], centres)


def _assign_points(points: Array, centres: lloyd.Centres) -> Piece:
    return (compact(centres.nearest(points)[0], centres.order.size),)


def weighted_sample(weights: Array, size: int, seed: int) -> tuple[Array, Array]:
    """Return the positions of at most `size` points, with weights that stand for all."""
    if len(weights) <= size:
        return np.arange(len(weights)), weights
    drawn = np.random.default_rng(seed).choice(len(weights), size, p=weights / weights.sum())
    chosen, counts = np.unique(drawn, return_counts=True)
    return chosen, counts / size


def best_fit(
    fit: Callable[..., tuple[lloyd.Model, float]], seed: int, restarts: int, *arguments: Any
) -> lloyd.Model:
    seeds = np.random.SeedSequence(seed).spawn(restarts)
    fits = distribute("Fitting centres", fit, seeds, *arguments, threaded=False)
    return min(fits, key=lambda pair: pair[1])[0]


def dense(labels: Array) -> Array:
    """Close the gaps that unused labels leave, keeping their order."""
    renumbered: Array = (np.cumsum(np.bincount(labels) > 0) - 1)[labels]
    return renumbered


def equal_width(
    points: Array, weights: Array, count: int, distance: str = "l1", seed: int = 0
) -> Array:
    """Return labels `[n]` by equal intervals of [0, 1], each with its upper edge (Fu et al.).

    Args:
        points: `[n]` values from 0 to 1.
        weights: `[n]` probabilities.
        count: The most clusters. Equal points stay together.
        distance: Unused.
        seed: Unused.

    Raises:
        InputError: The points have more than one feature.
    """

    def cut(values: Array, weights: Array, count: int) -> Array:
        return dense(np.clip(np.ceil(values * count - 1e-9) - 1, 0, count - 1).astype(np.int64))

    return _on_line(points, weights, count, cut)


def percentiles(
    points: Array, weights: Array, count: int, distance: str = "l1", seed: int = 0
) -> Array:
    """Return labels `[n]` by intervals, as near to equal probability as ties allow.

    Args:
        points: `[n]` values.
        weights: `[n]` probabilities.
        count: The most clusters. Equal points stay together.
        distance: Unused.
        seed: Unused.

    Raises:
        InputError: The points have more than one feature.
    """

    def cut(values: Array, weights: Array, count: int) -> Array:
        middles = np.cumsum(weights) - weights / 2
        bounds = np.searchsorted(middles, np.arange(1, count) * weights.sum() / count)
        # Move cuts that coincide apart, so that no bin is left empty.
        slack = np.clip(bounds - np.arange(1, count), 0, len(values) - count)
        bounds = np.maximum.accumulate(slack) + np.arange(1, count)
        return np.searchsorted(bounds, np.arange(len(values)), side="right")

    return _on_line(points, weights, count, cut)


def _optimal(values: Array, weights: Array, count: int) -> Array:
    return np.repeat(np.arange(count), np.diff(optimal_cuts(values, weights, count)))


def _on_line(
    points: Array, weights: Array, count: int, cut: Callable[[Array, Array, int], Array]
) -> Array:
    if points.size != len(weights):
        raise InputError("This clustering takes one feature per hand. Use kmeans for more.")
    values, classes = np.unique(points.ravel().astype(np.float64), return_inverse=True)
    if len(values) <= count:
        return classes
    labels: Array = cut(values, np.bincount(classes, weights), count)[classes]
    return labels
