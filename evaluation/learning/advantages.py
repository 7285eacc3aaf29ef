"""A seat's tables as points: a column for each action but the first, at each decision."""

from collections.abc import Iterator

import numpy as np

from ordered_signals.evaluation.vector.tables import Tables
from ordered_signals.runtime import lanes
from ordered_signals.runtime.compiled import Array

Rows = slice | Array


def steps(gains: Tables, phase: int, rows: Rows) -> Array:
    """Return what each action gains over the one before it."""
    return _joined([np.diff(each, axis=1) for each in _decisions(gains, phase, rows)])


def reaches(plans: Tables, phase: int, rows: Rows) -> Array:
    """Return how often each step's decision comes."""
    found = []
    for plan in _decisions(plans, phase, rows):
        reach = plan.sum(axis=1, keepdims=True)
        found.append(reach.repeat(plan.shape[1] - 1, axis=1))
    return _joined(found)


def signed_roots(steps: Array) -> Array:
    """Which action is better then counts for more than by how much."""
    roots: Array = np.copysign(np.sqrt(np.abs(steps)), steps)
    return roots


def column_weights(reaches: Array) -> Array:
    """A decision counts by how often it comes."""
    weights: Array = np.sqrt(reaches + 1e-4, dtype=np.float32)
    return weights


def _decisions(tables: Tables, phase: int, rows: Rows) -> Iterator[Array]:
    """Yield `[rows, actions, subtrees]` for each decision of each block."""
    for block, table in zip(tables.blocks[phase], tables.arrays[phase], strict=True):
        chosen = lanes.floats(table)[rows]
        for _, first, end in block.decisions[tables.player]:
            used = np.count_nonzero(block.columns[tables.player][first] >= 0)
            yield chosen[:, first:end, :used]


def _joined(parts: list[Array]) -> Array:
    return np.hstack([part.reshape(len(part), -1) for part in parts])
