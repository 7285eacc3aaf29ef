"""Potential-aware abstraction under the earth mover's distance (Ganzfried and Sandholm).

A hand is its histogram over the next phase's buckets. The ground distance between two of those is
the distance between their means, and so on to the last phase.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Literal

import numpy as np

from ordered_signals.abstractions import features
from ordered_signals.abstractions.clustering import emd_kmeans
from ordered_signals.abstractions.clustering.emd_kmeans import (
    EmdCentres,
    Ground,
    make_ground,
    sum_rows,
)
from ordered_signals.abstractions.clustering.lloyd import MAX_ITERATIONS, means
from ordered_signals.abstractions.clustering.points import best_fit, dense, kmeans, weighted_sample
from ordered_signals.abstractions.methods.context import Build
from ordered_signals.abstractions.methods.futures import Futures, Rows
from ordered_signals.abstractions.methods.ochs import ochs_points
from ordered_signals.abstractions.spec import method
from ordered_signals.abstractions.tables.kinds import Table
from ordered_signals.errors import InputError
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.executor import distribute
from ordered_signals.runtime.memory import require_memory
from ordered_signals.space import Sparse, View
from ordered_signals.storage.journal import Piece, digest, replayed_pieces

Last = Literal["equity", "ochs"]

_SMALL = 20_000  # up to this many points the defaults are exact in every respect
_KNOTS = 64
_CANDIDATES = 24
_LARGE_ITERATIONS = 10
_MAX_EXACT_LINE = 1 << 26  # points times knots
_EQUITY_BINS = 50


@method("paemd", "potential-aware, under EMD (Ganzfried and Sandholm)", cache="spec")
def paemd(
    build: Build,
    phase: int,
    count: int,
    *,
    last: Last = "equity",
    emd: Literal["auto", "exact", "heuristic"] = "auto",
    candidates: int = 0,
    restarts: int = 1,
) -> Table:
    if phase == build.space.last:
        return build.delegate(phase, "ehs" if last == "equity" else "ochs", count)
    geometry = Geometry(build, phase + 1, last)
    futures, seed = geometry.futures, build.seed(phase)
    if (labels := futures.apart(count)) is not None:
        return futures.table(labels)
    if geometry.is_line and emd != "heuristic":
        embedding = geometry.embedding(exact=True)
        points = np.concatenate([_embed(matrix, embedding) for matrix in futures.matrices()])
        return futures.table(kmeans(points, futures.weights, count, "l1", seed, restarts))
    small = len(futures.weights) <= _SMALL
    exact = small if emd == "auto" else emd == "exact"
    require_memory(16 * count * geometry.count, "The centres", "Use fewer buckets.")
    ground = geometry.ground(exact, candidates or (count if small or exact else _CANDIDATES))
    chosen, weights = weighted_sample(futures.weights, max(_SMALL, 30 * count), seed)
    iterations = MAX_ITERATIONS if small else _LARGE_ITERATIONS
    sample = futures.matrix(chosen)
    centres = best_fit(emd_kmeans.fit, seed, restarts, sample, weights, count, ground, iterations)
    name = digest(*centres.sparse)
    parts = replayed_pieces(name, "Assigning", _assign, futures.batches(), futures.rows, centres)
    return futures.table(dense(np.concatenate([labels for (labels,) in parts])))


def _assign(batch: Array, rows: Rows, centres: EmdCentres) -> Piece:
    return centres.nearest(rows(batch))[:1]


def _embed(matrix: Sparse, embedding: Array) -> Array:
    embedded: Array = (matrix @ embedding).astype(np.float32)
    return embedded


class Geometry:
    """The distances between one phase's buckets, and the earlier phase's histograms over them."""

    def __init__(self, build: Build, phase: int, last: Last) -> None:
        self.build, self.phase, self.last = build, phase, last
        self.is_last = phase == build.space.last
        self.is_line = self.is_last and last == "equity"
        self.table, graph = build.table(phase), build.graph
        if self.is_line and graph.class_labels(self.table) is None:
            # Buckets that mix equities have no place on the line. Use the paper's equity bins.
            self.table = graph.table(
                phase, dense(features.equity_bins(graph.equities, _EQUITY_BINS))
            )
        self.count = self.table.count

    @cached_property
    def futures(self) -> Futures:
        return Futures(self.build, self.table)

    @cached_property
    def _later(self) -> "Geometry":
        return Geometry(self.build, self.phase + 1, self.last)

    @cached_property
    def _positions(self) -> Array:
        """Return each last-phase bucket's mean equities `[buckets, 1 or clusters]`."""
        build, labels = self.build, self.build.graph.class_labels(self.table)
        if self.is_line and labels is not None:
            return means(build.graph.equities[:, None], build.weights(self.phase), labels)
        if self.table.view is not View.UNORDERED:
            raise InputError("paemd over ochs needs a last phase that forgets the board's order.")
        source, labels = ochs_points(build, self.phase), self.table.listed(View.UNORDERED)
        shards = build.space.numbering(self.phase).shards()
        sums = np.zeros((self.count, 1 + source(shards[0])[0].shape[1]))
        for shard, (points, weights) in zip(
            shards, distribute("Means", source, shards), strict=True
        ):
            for column, values in enumerate([1, *points.T]):
                sums[:, column] += np.bincount(
                    labels[shard.start : shard.stop], weights * values, self.count
                )
        positions: Array = sums[:, 1:] / sums[:, :1]
        return positions

    @cached_property
    def _means(self) -> Sparse:
        """Return each bucket's mean histogram over the next phase's buckets."""
        futures = Futures(self.build, self._later.table, self.table)
        labels, total = futures.labels(self.table), 0
        totals = np.bincount(labels, futures.weights)
        for batch, matrix in zip(futures.batches(), futures.matrices(), strict=True):
            shares = futures.weights[batch] / totals[labels[batch]]
            total += sum_rows(matrix, shares, labels[batch], self.count)
        return total

    def embedding(self, exact: bool = False) -> Array:
        """Return points whose L1 distances bound the ground distance below.

        A value becomes its share of each interval between knots. The mean of that is a smoothed
        cumulative histogram, and with a knot at every bucket its L1 distance is the EMD on a line.
        """
        if not self.is_last:
            embedded: Array = self._means @ self._later.embedding()
            return embedded
        columns = self._positions.T
        exact &= len(self.futures.weights) * self.count <= _MAX_EXACT_LINE
        ramps: Array = np.hstack(list(_ramps(columns, exact))) / len(columns) ** 0.5
        return ramps

    def ground(self, exact: bool, candidates: int) -> Ground:
        from scipy.spatial.distance import cdist

        require_memory(32 * self.count**2, "The ground distance", "Use fewer buckets next phase.")
        if self.is_last:
            distances = cdist(self._positions, self._positions)
        elif self._later.is_line:
            points = self._means @ self._later.embedding(exact=True)
            distances = cdist(points, points, "cityblock")
        else:
            distances = EmdCentres(self._means, self._later.ground(exact, 1)).pairwise()
        return make_ground(distances, self.embedding(), exact, candidates)


def _ramps(columns: Array, exact: bool) -> Iterator[Array]:
    for values in columns:
        knots = np.unique(values)
        if not exact and len(knots) > (limit := _KNOTS // len(columns)):
            knots = np.linspace(knots[0], knots[-1], limit + 1)
        gaps = np.diff(knots) if len(knots) > 1 else np.zeros(1)
        yield np.clip(values[:, None] - knots[: len(gaps)], 0, gaps)
