"""Gilpin and Sandholm's two methods. Each bucket's children are clustered among themselves."""

from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np

from ordered_signals.abstractions import features
from ordered_signals.abstractions.clustering.allotment import allot
from ordered_signals.abstractions.clustering.lloyd import means
from ordered_signals.abstractions.clustering.points import kmeans
from ordered_signals.abstractions.methods.context import Build
from ordered_signals.abstractions.methods.futures import Futures
from ordered_signals.abstractions.outcomes import OutcomeGraph
from ordered_signals.abstractions.spec import method
from ordered_signals.abstractions.tables.kinds import ListedTable, Table
from ordered_signals.errors import InputError, TooLargeError
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.distinct import distinct_rows, split_by
from ordered_signals.runtime.executor import distribute
from ordered_signals.runtime.memory import require_memory
from ordered_signals.space import View

_MAX_DIMENSIONS = 2048
_MAX_STATES = 256


@method("expectation", "perfect recall, by equity (Gilpin and Sandholm)", cache="spec")
def expectation(build: Build, phase: int, count: int) -> Table:
    _require_listable(build, phase)
    equities = features.equity(build.graph, phase)[:, None]
    return _nested(build, phase, count, lambda classes, weights: equities[classes], 1)


@method("potential", "histograms over future states, L2 (Gilpin and Sandholm)", cache="spec")
def potential(
    build: Build,
    phase: int,
    count: int,
    *,
    recall: Literal["perfect", "imperfect"] = "perfect",
    states: int = 0,
    restarts: int = 1,
) -> Table:
    if recall == "imperfect":
        return _forgetful(build, phase, count, restarts)
    _require_listable(build, phase)
    classes = build.graph.layers[phase].table
    if phase == 0 and count >= classes.count:  # the paper leaves the first phase whole
        return classes
    states = states or min(count, _MAX_STATES)
    feature = partial(_bottom_up, build.graph, phase, states, build.seed(phase))
    return _nested(build, phase, count, feature, restarts)


def _forgetful(build: Build, phase: int, count: int, restarts: int) -> Table:
    seed = build.seed(phase)
    if phase == build.space.last:
        labels = kmeans(build.graph.outcomes, build.weights(phase), count, "l2", seed, restarts)
        return build.by_strength(phase, labels)
    if (later := build.table(phase + 1)).count > _MAX_DIMENSIONS and len(
        build.weights(phase)
    ) > 1e5:
        raise TooLargeError(
            f"potential would cluster histograms of {later.count:,} bins, and on a game this size "
            f"the limit is {_MAX_DIMENSIONS:,}. Use fewer buckets, or paemd."
        )
    futures = Futures(build, later)
    if (apart := futures.apart(count)) is not None:
        return futures.table(apart)
    size = len(futures.weights)
    require_memory(16 * size * later.count, "These histograms", "Use fewer buckets, or paemd.")
    points = futures.matrix().astype(np.float32).toarray()
    return futures.table(kmeans(points, futures.weights, count, "l2", seed, restarts))


def _bottom_up(
    graph: OutcomeGraph, phase: int, states: int, seed: int, classes: Array, weights: Array
) -> Array:
    """Return histograms over temporary states, clustered from these classes' own descendants."""
    if phase == graph.last:
        outcomes: Array = graph.outcomes[classes]
        return outcomes
    rows = graph.layers[phase].future[classes]
    children = np.unique(rows.indices)
    rows = rows[:, children]
    child_weights = weights @ rows
    points = _bottom_up(graph, phase + 1, states, seed, children, child_weights)
    labels = kmeans(points, child_weights, states, "l2", seed)
    histograms: Array = (rows @ np.eye(labels.max() + 1)[labels]).round(12)
    return histograms


def _require_listable(build: Build, phase: int) -> None:
    size = build.space.numbering(phase, View.ORDERED).size
    require_memory(80 * size, f"Perfect recall over {size:,} hands", "Use ehs or paemd.")


def _nested(
    build: Build, phase: int, count: int, feature: Callable[[Array, Array], Array], restarts: int
) -> Table:
    earlier = build.table(phase - 1) if phase else None
    view = View.ORDERED if earlier is None else max(View.ORDERED, earlier.view)
    if earlier is not None and count < earlier.count:
        raise InputError(
            f"Perfect recall needs a bucket for each of the {earlier.count} before, and phase "
            f"{phase} has {count}. Give counts that do not fall."
        )
    numbering, classes = build.space.numbering(phase, view), build.graph.layers[phase].table
    parents = np.zeros(numbering.size, np.int64)
    if earlier is not None:
        parents[:] = earlier.lookup(numbering.keys(numbering.ids()))
    pairs, pair_of = np.unique(parents * classes.count + classes.listed(view), return_inverse=True)
    weights = np.bincount(pair_of, numbering.weights(numbering.ids()))
    members = split_by(pairs // classes.count)
    families = [
        _Family(
            feature(pairs[m] % classes.count, weights[m]), weights[m], build.seed(phase), restarts
        )
        for m in members
    ]
    labels, used = np.empty(len(pairs), np.int64), 0
    for member, family, size in zip(members, families, _share_out(families, count), strict=True):
        children = family.cluster(size)[family.point_of]
        labels[member] = used + children
        used += int(children.max()) + 1
    return ListedTable(build.space, phase, labels[pair_of], view)


class _Family:
    """The children of one parent bucket."""

    def __init__(self, points: Array, weights: Array, seed: int, restarts: int) -> None:
        self.point_of, firsts = distinct_rows(points)
        self.points, self.weights = points[firsts], np.bincount(self.point_of, weights)
        self.seed, self.restarts = seed, restarts

    def cluster(self, count: int) -> Array:
        return kmeans(self.points, self.weights, count, "l2", self.seed, self.restarts)

    def errors(self, counts: range) -> list[float]:
        def error(labels: Array) -> float:
            gaps = self.points - means(self.points, self.weights, labels.astype(np.int64))[labels]
            return float((self.weights * (gaps**2).sum(axis=1)).sum())

        return [error(self.cluster(count)) for count in counts]


def _more_errors(job: tuple[_Family, range]) -> list[float]:
    return job[0].errors(job[1])


def _share_out(families: list[_Family], budget: int) -> list[int]:
    """Errors fall ever more slowly, so extend a parent's list only while it takes all of it."""
    most = [min(len(family.points), budget - len(families) + 1) for family in families]
    if sum(most) <= budget:
        return most
    errors: list[list[float]] = [[] for _ in families]
    wanted = [min(limit, -(-budget // len(families)) + 1) for limit in most]
    while True:
        jobs = [
            (family, range(len(known) + 1, size + 1))
            for family, known, size in zip(families, errors, wanted, strict=True)
        ]
        for known, more in zip(errors, distribute("Allotting", _more_errors, jobs), strict=True):
            known += more
        counts = allot(errors, budget)
        longer = [
            min(limit, size + size // 2 + 1) if count >= size - 1 else size
            for limit, size, count in zip(most, wanted, counts, strict=True)
        ]
        if longer == wanted:
            return counts
        wanted = longer
