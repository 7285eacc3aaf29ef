"""Many more classes than buckets, by features alone. All learning happens on these."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ordered_signals.abstractions.clustering.points import streamed_centres
from ordered_signals.abstractions.outcomes import SHARD
from ordered_signals.abstractions.tables.exact import symmetrised
from ordered_signals.abstractions.tables.kinds import ListedTable
from ordered_signals.evaluation.learning.board_features import BoardFeatures
from ordered_signals.evaluation.learning.components import main_axes, spreads
from ordered_signals.runtime.compiled import Array
from ordered_signals.space import Numbering
from ordered_signals.storage.cache import cached
from ordered_signals.storage.store import Arrays

_REVISION = 1
_DIMENSIONS = 24
_PILOT_HANDS = 200_000  # that the features are scaled on

Rows = Callable[[Array], Array]  # ids to their features


class FineClasses(NamedTuple):
    table: ListedTable  # which ignores the order of the board
    centres: Array  # [classes, dimensions]


def fine_classes(
    features: BoardFeatures, counts: dict[int, int], seed: int
) -> dict[int, FineClasses]:
    """Go from the last phase back. A hand also has the mean of its futures' centres."""
    space = features.space
    found: dict[int, FineClasses] = {}
    key = f"fine classes {_REVISION} {seed} of {space.fingerprint}"
    for phase in sorted(counts, reverse=True):
        key += f" {counts[phase]}"
        rows = partial(_rows, features, phase, found.get(phase + 1))
        arrays = cached(key, partial(_cluster, features, phase, rows, counts[phase], seed))
        found[phase] = FineClasses(ListedTable(space, phase, arrays["labels"]), arrays["centres"])
    return found


def _rows(features: BoardFeatures, phase: int, later: FineClasses | None, ids: Array) -> Array:
    own = features(phase, ids)
    if later is None:
        return own
    futures = features.space.transitions(phase, ids, later.table.labels).astype(np.float32)
    return np.hstack([own, futures @ later.centres[: futures.shape[1]]])


def _cluster(features: BoardFeatures, phase: int, rows: Rows, count: int, seed: int) -> Arrays:
    numbering = features.space.numbering(phase)
    pilot = _pilot_ids(numbering, seed)
    points, weights = rows(pilot), numbering.weights(pilot)
    scales = 1 / np.sqrt(spreads(points, weights) + 1e-3)  # halfway to equal spreads
    axes = scales[:, None] * main_axes(points * scales, weights, _DIMENSIONS, seed)
    source = partial(_points, rows, axes, numbering)
    labels, centres = streamed_centres(source, numbering.shards(SHARD), count, "l2", seed)
    labels = symmetrised(ListedTable(features.space, phase, labels))
    return {"labels": labels, "centres": centres}


def _pilot_ids(numbering: Numbering, seed: int) -> Array:
    order = np.random.default_rng(seed).permutation(numbering.size // numbering.stride)
    boards = np.sort(order[: 1 + _PILOT_HANDS // numbering.stride])
    return (boards[:, None] * numbering.stride + np.arange(numbering.stride)).ravel()


def _points(rows: Rows, axes: Array, numbering: Numbering, shard: range) -> tuple[Array, Array]:
    ids = np.arange(shard.start, shard.stop)
    return rows(ids) @ axes, numbering.weights(ids)
