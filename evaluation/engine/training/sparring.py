"""One batch of an asymmetric solve, through some of the blocks of each phase.

Most subtrees are seldom reached, so blocks are drawn by what is at stake in them. One that is
drawn with a chance of p counts 1 / p times, which keeps every sum right on average.
"""

import math
from collections.abc import Sequence

import numpy as np

from ordered_signals.evaluation.engine.blocks import Block, Blocks
from ordered_signals.evaluation.engine.dealing.hands import Batch
from ordered_signals.evaluation.engine.passes import Contest, Pass
from ordered_signals.evaluation.engine.stage import Stage
from ordered_signals.evaluation.engine.training.baselines import (
    Baseline,
    Luck,
    Prospects,
    mean_reach,
)
from ordered_signals.flat_tree import FlatTree
from ordered_signals.runtime.compiled import Array
from ordered_signals.simd import lanes

_SHARE, _FEWEST = 1 / 3, 8  # of a phase's blocks, that are drawn
_LEAST_CHANCE = 0.1
_CURIOSITY = 0.01  # is added to the responder's reach, since it must know what it passes up


class Sparring:
    """In `contest`, the traverser learns, and the opponent responds in the last phase."""

    def __init__(
        self, contest: Contest, tree: FlatTree, blocks: Blocks, prospects: Prospects
    ) -> None:
        self._contests, self._blocks = (Contest(*contest[::-1]), contest), blocks
        self._prospects = prospects
        self._pots = [_pots(tree, phase) for phase in blocks]
        # By traverser, with the responder first, and then by the phase that they lead from.
        self.baselines = [[Baseline(len(phase)) for phase in blocks[1:]] for _ in range(2)]

    def luck(self, batches: Sequence[Batch]) -> list[Luck]:
        found = [self._prospects.of(batch) for batch in batches]
        steps = zip(found, found[1:], batches[1:], strict=False)
        return [Luck.between(here, there, later.hands[0].parent) for here, there, later in steps]

    def run(
        self, batches: Sequence[Batch], luck: Sequence[Luck], t: float, rng: np.random.Generator
    ) -> float:
        """Count it `t` times, and return the estimate of the learner's value."""
        passes = [Pass(each, self._blocks, np.full((2, 1), t)) for each in self._contests]
        stages = [each.down(batches[0]) for each in passes]
        steps = []
        for batch in batches[1:]:
            reach = [mean_reach(stage) for stage in stages]
            weights = self._drawn(batch.phase, [lanes.floats(each) / t for each in reach], rng)
            steps.append((stages, reach, weights))
            for stage in stages:
                _weigh(stage, weights)
            stages = [each.down(batch, np.flatnonzero(weights).tolist()) for each in passes]
        for each in passes:
            each.up()
        for traverser in (1, 0):  # the responder's fine buckets would remember these very boards
            for phase, (stages, reach, weights) in reversed(list(enumerate(steps))):
                baseline = self.baselines[traverser][phase]
                baseline.correct(stages[traverser], luck[phase], reach[traverser], weights)
                passes[traverser].up()
        return passes[1].value / t**2

    def _drawn(self, phase: int, reach: Sequence[Array], rng: np.random.Generator) -> Array:
        """Return each block's weight, which is 0 if it is left out."""
        own, opposing = (each.mean(axis=1) for each in reach)
        stakes = (self._pots[phase] * own * (opposing + _CURIOSITY)).sum(axis=1)
        chances = _chances(np.sqrt(stakes), max(_SHARE * len(stakes), _FEWEST))
        chances[~self.baselines[0][phase - 1].is_known] = 1
        chances[~(own + opposing).any(axis=1)] = 0
        is_drawn = np.diff(np.floor(rng.random() + np.cumsum([0, *chances]))) > 0
        return np.divide(1, chances, np.zeros(len(chances), np.float32), where=is_drawn)


def _pots(tree: FlatTree, blocks: Sequence[Block]) -> Array:
    pots = np.zeros((len(blocks), lanes.WIDTH))
    for row, block in zip(pots, blocks, strict=True):
        row[: len(block.roots)] = tree.pots.stakes[block.roots].sum(axis=1)
    return pots


def _chances(sizes: Array, count: float) -> Array:
    """Make them add up to `count`, in proportion to the sizes as far as none passes 1."""
    if len(sizes) <= count:
        return np.ones(len(sizes))
    num_sure = np.arange(math.ceil(count))
    others = np.cumsum(np.sort(sizes))[::-1][num_sure]
    unit = max(np.min(others / (count - num_sure)), 1e-30)
    chances: Array = np.clip(sizes / unit, _LEAST_CHANCE, 1)
    return chances


def _weigh(stage: Stage, weights: Array) -> None:
    for reach, weight in zip(lanes.floats(stage.exits.reach), weights, strict=True):
        if weight not in (0, 1):
            reach *= weight
