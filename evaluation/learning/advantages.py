"""Values and reach as points: a column for each action but the first, at each decision."""

import numpy as np

from ordered_signals.flat_tree import FlatTree
from ordered_signals.runtime.compiled import Array


class Steps:
    """One player's decisions in one phase. It takes arrays `[hands, columns of a strategy]`."""

    def __init__(self, tree: FlatTree, player: int, phase: int) -> None:
        decisions = tree.decisions(player, phase)
        self.width = int(tree.columns[player, phase])
        self._firsts = tree.arrays.column[decisions]
        self._later = np.delete(np.arange(self.width), self._firsts)
        self._counts = tree.arrays.num_children[decisions] - 1

    def gains(self, values: Array) -> Array:
        """Return what each action gains over the one before it."""
        gains: Array = np.diff(values, axis=1).take(self._later - 1, axis=1)
        return gains

    def reaches(self, reach: Array) -> Array:
        """Return how often each step's decision comes."""
        return np.add.reduceat(reach, self._firsts, axis=-1).repeat(self._counts, axis=-1)

    def spread(self, per_step: Array) -> Array:
        """Give each column the total of its decision's steps."""
        decisions = np.arange(len(self._counts))
        totals = np.bincount(decisions.repeat(self._counts), per_step, len(decisions))
        return totals.repeat(self._counts + 1).astype(np.float32)


def signed_roots(steps: Array) -> Array:
    """Which action is better then counts for more than by how much."""
    roots: Array = np.copysign(np.sqrt(np.abs(steps)), steps)
    return roots


def column_weights(reaches: Array) -> Array:
    """A decision counts by how often it comes."""
    weights: Array = np.sqrt(reaches + 1e-4, dtype=np.float32)
    return weights
