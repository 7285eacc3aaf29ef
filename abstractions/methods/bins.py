"""Shi and Littman's bins: by the rank of a complete hand, and by mean final rank before that."""

import numpy as np

from ordered_signals.abstractions.clustering.points import percentiles
from ordered_signals.abstractions.methods.context import Build
from ordered_signals.abstractions.methods.rollout import expected_over_hands
from ordered_signals.abstractions.spec import method
from ordered_signals.abstractions.tables.kinds import ListedTable, Table
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.distinct import snap
from ordered_signals.runtime.executor import distribute
from ordered_signals.space import ObservationSpace


@method("bins", "equal-size bins by rank (Shi and Littman)")
def bins(build: Build, phase: int, count: int) -> Table:
    space, numbering = build.space, build.space.numbering(phase)
    if phase < space.last:
        weights = numbering.weights(numbering.ids())
        return ListedTable(space, phase, percentiles(mean_ranks(build, phase), weights, count))
    ranks = _ranks(build)
    labels = percentiles(ranks.strengths, ranks.weights, count).astype(np.uint32)
    parts = (labels[ranks.places(np.arange(s.start, s.stop))] for s in numbering.shards())
    return ListedTable(space, phase, np.concatenate(list(parts)))


def mean_ranks(build: Build, phase: int) -> Array:
    return snap(expected_over_hands(build, phase, _ranks(build), np.float64)[:, 0])


def _ranks(build: Build) -> "_Ranks":
    if "ranks" not in build.shared:
        build.shared["ranks"] = _Ranks(build.space)
    ranks: _Ranks = build.shared["ranks"]
    return ranks


class _Ranks:
    """Maps last-phase ids to the share of complete hands that rank lower, ties counting half."""

    def __init__(self, space: ObservationSpace) -> None:
        self.space = space
        tallies = distribute("Ranks", self._tally, space.numbering(space.last).shards())
        strengths, weights = map(np.concatenate, zip(*tallies, strict=True))
        self.strengths, places = np.unique(strengths, return_inverse=True)
        self.weights = np.bincount(places, weights)

    def _tally(self, shard: range) -> tuple[Array, Array]:
        ids = np.arange(shard.start, shard.stop)
        strengths, places = np.unique(self.space.strengths(ids), return_inverse=True)
        return strengths, np.bincount(places, self.space.numbering(self.space.last).weights(ids))

    def places(self, ids: Array) -> Array:
        return np.searchsorted(self.strengths, self.space.strengths(ids))

    def __call__(self, ids: Array) -> Array:
        ranks: Array = (np.cumsum(self.weights) - self.weights / 2)[self.places(ids), None]
        return ranks
