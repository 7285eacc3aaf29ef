"""k-means of sparse histograms under the earth mover's distance.

Each bin has an embedding whose L1 distances never exceed the ground distance. The L1 distance
between two histograms' mean embeddings then bounds their EMD below, and spares most of the EMDs.
"""

from typing import NamedTuple

import numpy as np

from ordered_signals.abstractions.clustering.lloyd import (
    block_distances,
    draw,
    lloyd,
    pack,
    squared_distance,
)
from ordered_signals.abstractions.emd import Workspace, greedy, transport, workspace
from ordered_signals.runtime.compiled import Array, kernel
from ordered_signals.runtime.threads import run_split
from ordered_signals.simd.lanes import WIDTH, line
from ordered_signals.space import Sparse
from ordered_signals.storage.journal import Piece, digest, replayed

_SLACK = 1 - 1e-5  # float32 rounding must not lift a bound over the distance


class Ground(NamedTuple):
    distances: Array  # [bins, bins]
    order: Array  # [bins, bins] the bins by distance from each
    embedding: Array  # [bins, dimensions]
    exact: bool
    candidates: int  # the most centres to measure per point


def make_ground(distances: Array, embedding: Array, exact: bool, candidates: int) -> Ground:
    order = np.argsort(distances, axis=1, kind="stable").astype(np.int32)
    return Ground(distances.astype(np.float32), order, embedding, exact, candidates)


class _Histograms(NamedTuple):
    starts: Array
    bins: Array
    masses: Array
    embedded: Array


def _histograms(matrix: Sparse, ground: Ground) -> _Histograms:
    embedded = (matrix @ ground.embedding[: matrix.shape[1]]).astype(np.float32)
    starts, bins = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32)
    return _Histograms(starts, bins, matrix.data, embedded)


class EmdCentres:
    def __init__(self, matrix: Sparse, ground: Ground) -> None:
        self.ground, self.sparse = ground, _histograms(matrix, ground)
        self.dense = np.zeros((matrix.shape[0], len(ground.distances)), np.float32)
        self.dense[:, : matrix.shape[1]] = matrix.astype(np.float32).toarray()

    def nearest(self, matrix: Sparse) -> tuple[Array, Array]:
        """Return each row's centre and its squared distance."""
        size, points = matrix.shape[0], _histograms(matrix, self.ground)
        labels, costs = np.empty(size, np.int64), np.empty(size)
        centres = (self.sparse, self.dense, pack(self.sparse.embedded))
        run_split(_nearest, size, points, *centres, self.ground, labels, costs, grain=64)
        return labels, costs

    def pairwise(self) -> Array:
        """Return the distances between the centres."""
        upper = np.zeros((len(self.dense),) * 2)
        run_split(_pairwise, len(upper), self.sparse, self.dense, self.ground, upper, grain=4)
        distances: Array = upper + upper.T
        return distances


def sum_rows(matrix: Sparse, shares: Array, labels: Array, count: int) -> Sparse:
    """Add each row, times its share, to the row of its label."""
    from scipy.sparse import csr_array

    return csr_array((shares, (labels, np.arange(len(labels)))), (count, len(labels))) @ matrix


def fit(
    seed: np.random.SeedSequence,
    matrix: Sparse,
    weights: Array,
    count: int,
    ground: Ground,
    iterations: int,
) -> tuple[EmdCentres, float]:
    """Run k-means++ once. Return the centres and the weighted sum of squared distances."""
    points, draws = _histograms(matrix, ground), np.random.default_rng(seed).random(count)
    name = digest(*points, weights, draws, ground.distances, ground.exact, ground.candidates)

    def choose() -> Piece:
        costs, found = np.full(len(weights), 1e30), []
        for uniform in draws:
            if (point := _draw(weights, costs, uniform)) < 0:
                break
            found.append(point)
            run_split(_approach, len(costs), points, point, ground, costs, grain=1024)
        return (np.array(found),)

    (chosen,) = replayed(name, choose)

    def assign(centres: EmdCentres) -> tuple[Array, Array]:
        return centres.nearest(matrix)

    def update(labels: Array) -> EmdCentres:
        shares = weights / np.bincount(labels, weights)[labels]
        return EmdCentres(sum_rows(matrix, shares, labels, len(chosen)), ground)

    return lloyd(
        name, EmdCentres(matrix[chosen], ground), len(chosen), weights, assign, update, iterations
    )


@kernel
def _draw(weights: Array, costs: Array, uniform: float) -> int:
    return draw(weights, costs, uniform)


@kernel
def _scratch(points: _Histograms, centres: _Histograms, ground: Ground) -> tuple[Workspace, Array]:
    atoms = np.diff(points.starts).max()
    rows = np.diff(centres.starts).max() if ground.exact else 1
    return workspace(rows, atoms), np.zeros(len(ground.distances))


@kernel
def _distance(
    points: _Histograms,
    point: int,
    centres: _Histograms,
    centre: int,
    mean: Array,
    ground: Ground,
    scratch: tuple[Workspace, Array],
) -> float:
    """`mean` is the centre as a dense histogram."""
    space, remaining = scratch
    own = slice(points.starts[point], points.starts[point + 1])
    other = slice(centres.starts[centre], centres.starts[centre + 1])
    atoms, support, masses = points.bins[own], centres.bins[other], centres.masses[other]
    if ground.exact:
        for j in range(len(atoms)):
            for i in range(len(support)):
                space.cost[i, j] = ground.distances[atoms[j], support[i]]
        return transport(masses, points.masses[own], space)
    for i in range(len(support)):
        remaining[support[i]] = masses[i]
    return greedy(atoms, points.masses[own], mean, remaining, ground.distances, ground.order, space)


@kernel
def _approach(
    start: int, stop: int, points: _Histograms, centre: int, ground: Ground, costs: Array
) -> None:
    """Lower each point's squared distance to that from a new centre, itself a point."""
    scratch, mean = _scratch(points, points, ground), np.zeros(len(ground.distances), np.float32)
    for entry in range(points.starts[centre], points.starts[centre + 1]):
        mean[points.bins[entry]] = points.masses[entry]
    for n in range(start, stop):
        if n == centre:
            costs[n] = 0
        elif squared_distance(points.embedded, n, centre, True) * _SLACK < costs[n]:
            distance = _distance(points, n, points, centre, mean, ground, scratch)
            costs[n] = min(costs[n], distance**2)


@kernel
def _nearest(
    start: int,
    stop: int,
    points: _Histograms,
    centres: _Histograms,
    dense: Array,
    blocks: Array,
    ground: Ground,
    labels: Array,
    costs: Array,
) -> None:
    scratch, packed = _scratch(points, centres, ground), np.empty(len(blocks), blocks.dtype)
    bounds = packed.view(np.float32)[: len(dense)]
    queue = np.empty(len(blocks) * WIDTH, np.int64)
    for n in range(start, stop):
        for block in range(len(blocks)):
            apart = block_distances(points.embedded, n, blocks, block, True, np.inf)
            line(packed, block)[0] = apart
        first = labels[n] = int(bounds.argmin())
        best = _distance(points, n, centres, first, dense[first], ground, scratch)
        bounds[first], waiting = np.inf, 0
        for centre in range(len(bounds)):
            queue[waiting] = centre
            waiting += bounds[centre] * _SLACK < best
        for place in np.argsort(bounds[queue[:waiting]])[: ground.candidates - 1]:
            centre = queue[place]
            if bounds[centre] * _SLACK >= best:
                break
            distance = _distance(points, n, centres, centre, dense[centre], ground, scratch)
            if distance < best:
                best, labels[n] = distance, centre
        costs[n] = best**2


@kernel
def _pairwise(
    start: int, stop: int, centres: _Histograms, dense: Array, ground: Ground, out: Array
) -> None:
    scratch = _scratch(centres, centres, ground)
    for i in range(start, stop):
        for j in range(i + 1, len(dense)):
            out[i, j] = _distance(centres, i, centres, j, dense[j], ground, scratch)
