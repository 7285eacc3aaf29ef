"""Clustering public states by the EMD between their sets of hands (Schmid et al.)."""

from functools import cached_property
from itertools import combinations

import numpy as np

from ordered_signals.abstractions import features
from ordered_signals.abstractions.emd import emd
from ordered_signals.abstractions.outcomes import OutcomeGraph
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.distinct import distinct_rows, number_values
from ordered_signals.runtime.executor import distribute
from ordered_signals.space import View
from ordered_signals.storage.journal import digest, replayed

_QUANTILES = 16


class BoardClasses:
    """The public states of one phase. States that offer the same hands count as one board."""

    def __init__(self, graph: OutcomeGraph, phase: int, history: bool, bins: int = 50) -> None:
        numbering = graph.space.numbering(phase, View.ORDERED)
        keys, weights = numbering.keys(numbering.ids()), numbering.weights(numbering.ids())
        phases = range(0 if history else phase, phase + 1)
        # Equation 1, the mean of the phases' EMDs, is the L1 distance between these columns.
        self._columns = [
            features.cumulative(features.equity_histogram(graph, p, bins)) / len(phases)
            for p in phases
        ]
        classes = np.stack([graph.layers[p].table.lookup(keys) for p in phases], axis=1)
        hand_of, firsts = distinct_rows(classes)
        self._classes = classes[firsts]
        self.states = graph.space.public_states(phase)
        states = [ids[np.argsort(hand_of[ids], kind="stable")] for ids in self.states]
        sets = [(hand_of[ids], weights[ids] / weights[ids].sum()) for ids in states]
        self.board_of = number_values((h.tobytes(), w.round(9).tobytes()) for h, w in sets)[0]
        self._sets = [sets[first] for first in np.unique(self.board_of, return_index=True)[1]]
        self.weights = np.bincount(self.board_of, [weights[ids].sum() for ids in states])
        self.matchings = 0  # exact distances computed so far

    def __len__(self) -> int:
        return len(self._sets)

    def _points(self, board: int) -> Array:
        classes = self._classes[self._sets[board][0]].T
        return np.hstack([c[each] for c, each in zip(self._columns, classes, strict=True)])

    def distance(self, pair: tuple[int, int]) -> float:
        from scipy.optimize import linear_sum_assignment
        from scipy.spatial.distance import cdist

        first, second = (self._sets[board][1] for board in pair)
        costs = cdist(*map(self._points, pair), "cityblock")
        if len(first) == len(second) and np.ptp(first) == np.ptp(second) == 0:
            return float(costs[linear_sum_assignment(costs)].mean())
        return emd(first, second, costs)

    def distances(self, pairs: list[tuple[int, int]]) -> Array:
        self.matchings += len(pairs)
        matched = distribute("Matching boards", self.distance, pairs)
        name = digest(np.array(pairs), self.weights, self._points(0))
        return replayed(name, lambda: (np.array(list(matched)),))[0]

    def exact(self) -> Array:
        upper = np.zeros((len(self), len(self)))
        upper[np.triu_indices(len(self), 1)] = self.distances(
            list(combinations(range(len(self)), 2))
        )
        distances: Array = upper + upper.T
        return distances

    def _quantiles(self, board: int) -> Array:
        """Return the integral of each coordinate's quantile function over equal intervals."""
        points, weights = self._points(board), self._sets[board][1]
        order, cuts = np.argsort(points, axis=0), np.linspace(0, 1, _QUANTILES + 1)
        sorted_weights = np.vstack([np.zeros(points.shape[1]), weights[order]])
        values = np.vstack([np.zeros(points.shape[1]), np.take_along_axis(points, order, axis=0)])
        mass, area = np.cumsum(sorted_weights, axis=0), np.cumsum(sorted_weights * values, axis=0)
        return np.ravel(
            [np.diff(np.interp(cuts, m, a)) for m, a in zip(mass.T, area.T, strict=True)]
        )

    @cached_property
    def bounds(self) -> Array:
        """Bound all distances below, by letting each coordinate choose its own matching."""
        from scipy.spatial.distance import pdist, squareform

        sketches = list(distribute("Sketching boards", self._quantiles, range(len(self))))
        bounds: Array = squareform(pdist(np.array(sketches), "cityblock"))
        return bounds

    def nearest(self, medoids: Array, boards: Array | None = None) -> tuple[Array, Array]:
        """Return each board's exactly nearest medoid and distance, matching as bounds require."""
        boards = np.arange(len(self)) if boards is None else boards
        bounds, is_medoid = self.bounds[np.ix_(boards, medoids)], boards[:, None] == medoids
        labels, best = is_medoid.argmax(axis=1), np.where(is_medoid.any(axis=1), 0, np.inf)
        while len(undecided := np.flatnonzero(bounds.min(axis=1) < best)):
            tried = bounds[undecided].argmin(axis=1)
            distances = self.distances(list(zip(boards[undecided], medoids[tried], strict=True)))
            closer = distances < best[undecided]
            labels[undecided[closer]], best[undecided[closer]] = tried[closer], distances[closer]
            bounds[undecided, tried] = np.inf
        return labels, best
