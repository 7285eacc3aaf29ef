"""Averaging a value of complete hands over each hand's futures, where outcome classes cannot."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ordered_signals.abstractions.methods.context import Build
from ordered_signals.abstractions.outcomes import SHARD, SMALLER_GAME, shard_size
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.executor import distribute
from ordered_signals.runtime.memory import require_memory
from ordered_signals.space import ObservationSpace, Sparse

Leaf = Callable[[Array], Array]  # last-phase ids to rows of values

_MAX_STORED_LEAVES = 1 << 22


def expected_over_hands(build: Build, phase: int, leaf: Leaf, kind: Any) -> Array:
    """Return a row for every id of the phase. A large last phase is recomputed, never stored."""
    if (leaf, phase) in build.shared:
        known: Array = build.shared[leaf, phase]
        return known
    space, numbering = build.space, build.space.numbering(phase)
    width = leaf(np.arange(1)).shape[1]
    require_memory(numbering.size * width * np.dtype(kind).itemsize, "This feature", SMALLER_GAME)
    later: Leaf | Array = leaf
    size = SHARD if phase == space.last else shard_size(space, phase)
    if phase < space.last:
        if phase + 1 < space.last or space.numbering(space.last).size <= _MAX_STORED_LEAVES:
            later = expected_over_hands(build, phase + 1, leaf, kind)
        else:
            size //= 16
    shards, values = numbering.shards(size), np.empty((numbering.size, width), kind)
    parts = distribute(f"Rollouts, phase {phase}", _expect, shards, space, phase, later)
    for shard, part in zip(shards, parts, strict=True):
        values[shard.start : shard.stop] = part
    build.shared[leaf, phase] = values
    return values


def _expect(shard: range, space: ObservationSpace, phase: int, later: Leaf | Array) -> Array:
    ids = np.arange(shard.start, shard.stop)
    if phase == space.last and callable(later):
        return later(ids)
    matrix, children = restricted(space.transitions(phase, ids), space.numbering(phase + 1).stride)
    values: Array = matrix @ (later(children) if callable(later) else later[children])
    return values


def restricted(matrix: Sparse, stride: int) -> tuple[Sparse, Array]:
    """Drop the runs of `stride` columns that hold nothing. Return the columns kept, too."""
    from scipy.sparse import csr_array

    runs = matrix.indices // stride
    used = np.zeros(matrix.shape[1] // stride + 1, bool)
    used[runs] = True
    shift = ((np.cumsum(~used)) * stride).astype(matrix.indices.dtype)
    kept = (np.flatnonzero(used)[:, None] * stride + np.arange(stride)).ravel()
    parts = (matrix.data, matrix.indices - shift[runs], matrix.indptr)
    return csr_array(parts, shape=(matrix.shape[0], len(kept))), kept
