"""A running guess at each subtree's value, which takes the luck out of a sampled one.

The guess is the opponent's reach, times a function of the hand's final equity. Its mean over the
cards to come is known exactly. So a sample need only say how far off the guess is (Schmid et al.
2018), and a subtree that is left out still has a value.
"""

from typing import NamedTuple

import numpy as np

from ordered_signals.abstractions.outcomes import OutcomeGraph
from ordered_signals.cards.card_space import CardSpace
from ordered_signals.evaluation.engine.dealing.hands import Batch
from ordered_signals.evaluation.engine.stage import Stage
from ordered_signals.runtime.compiled import Array, inner, lean_kernel
from ordered_signals.simd import lanes
from ordered_signals.simd.lanes import (
    NO_DENORMALS,
    WIDTH,
    Lanes,
    Line,
    accumulate,
    any_positive,
    fused,
    line,
    load,
    swap_float_mode,
)

_LEVELS = (0, 0.3, 0.5, 0.65, 0.8, 0.9, 0.96, 1)  # of equity; the function is linear between them
_NUM_LEVELS = len(_LEVELS)
_MEMORY = 0.8  # the share of its evidence that a guess keeps when it gets more


class Prospects:
    """A hand's chance to be dealt, shared out among the levels of equity that it may end near."""

    def __init__(self, space: CardSpace) -> None:
        graph = OutcomeGraph(space)
        shares = [np.interp(graph.equities, _LEVELS, level) for level in np.eye(_NUM_LEVELS)]
        self._classes = [layer.table for layer in graph.layers]
        self._shares = [
            graph.expectation(phase, np.transpose(shares)).astype(np.float32)
            for phase in range(space.num_phases)
        ]

    def of(self, batch: Batch) -> Array:
        classes = self._classes[batch.phase].lookup(batch.keys[0])
        prospects: Array = self._shares[batch.phase][classes] * batch.hands[0].chance[:, None]
        return prospects


class Luck(NamedTuple):
    """`[the rows of a batch, levels]`. The two are equal on average."""

    expected: Array  # each row's prospects
    dealt: Array  # those of the rows that follow it in the next batch

    @classmethod
    def between(cls, earlier: Array, later: Array, parents: Array) -> "Luck":
        dealt = [np.bincount(parents, column, len(earlier)) for column in later.T]
        return cls(earlier, np.stack(dealt, axis=1, dtype=np.float32))


class Baseline:
    """One traverser's, for the blocks of one phase."""

    def __init__(self, num_blocks: int) -> None:
        self.arrays = np.zeros((2, num_blocks, _NUM_LEVELS, WIDTH))
        self._guesses, self._evidence = self.arrays

    @property
    def is_known(self) -> Array:
        """Tell for each block whether it has been seen."""
        return np.asarray(self._evidence.any(axis=(1, 2)))

    def correct(self, stage: Stage, luck: Luck, reach: Array, weights: Array) -> None:
        """Mend the values at a stage's exits, and learn from them for the next batch.

        `reach` is from `mean_reach`. A block was run with so many times that reach, or not at all.
        """
        guesses, errors, evidence = lanes.zeros(3, len(weights), _NUM_LEVELS)
        lanes.floats(guesses)[:] = self._guesses
        starts, values = stage.batch.hands[0].board_starts, stage.exits.values
        spare = lanes.floats(lanes.zeros(1, 1))
        _correct(starts, luck, reach, weights, guesses, values, errors, evidence, spare)
        self._evidence[weights > 0] *= _MEMORY
        self._evidence += lanes.floats(evidence)
        self._guesses += lanes.floats(errors) / np.maximum(self._evidence, 1e-30)


def mean_reach(stage: Stage) -> Array:
    """Return lanes `[the next phase's blocks, boards]`: the mean over the opponent's hands."""
    hands, reach = stage.batch.hands[0], stage.exits.reach
    means = lanes.zeros(len(reach), len(hands.board_starts) - 1)
    totals = np.add.reduceat(hands.chance, hands.board_starts[:-1])
    shares = hands.chance / totals.repeat(np.diff(hands.board_starts))
    _mean_reach(hands.board_starts, shares, reach, means)
    return means


@lean_kernel
def _mean_reach(starts: Array, shares: Array, reach: Array, means: Array) -> None:
    for block in range(len(reach)):
        for board in range(len(starts) - 1):
            total = load(0)
            for row in range(starts[board], starts[board + 1]):
                total = fused(line(reach, block)[row], shares[row], total)
            line(means, block)[board] = total


@inner
def _guess(guesses: Line, prospects: Array, row: int) -> Lanes:
    total = load(0)
    for level in range(_NUM_LEVELS):
        total = fused(guesses[level], prospects[row, level], total)
    return total


@inner
def _learn(error: Lanes, reach: Lanes, dealt: Array, errors: Line, evidence: Line) -> None:
    """Each level is to move by the mean error of the hands that were dealt it."""
    chance = np.float32(0)
    for level in range(_NUM_LEVELS):
        chance += dealt[level]
    for level in range(_NUM_LEVELS):
        errors[level] = fused(reach * error, dealt[level], errors[level])
        evidence[level] = fused(reach * reach * chance, dealt[level], evidence[level])


@lean_kernel
def _correct(
    starts: Array,
    luck: Luck,
    mean_reach: Array,
    weights: Array,
    guesses: Array,
    values: Array,
    errors: Array,
    evidence: Array,
    spare: Array,
) -> None:
    mode = swap_float_mode(NO_DENORMALS)
    for block in range(len(values)):
        weight, guess, own = weights[block], line(guesses, block), values[block]
        for board in range(len(starts) - 1):
            reach = line(mean_reach, block)[board]
            if not any_positive(reach):
                continue
            for row in range(starts[board], starts[board + 1]):
                change = reach * _guess(guess, luck.expected, row)
                if weight > 0:
                    guessed = reach * _guess(guess, luck.dealt, row)
                    change -= guessed * weight
                    for lane in range(WIDTH):
                        spare[0, 0, lane] = own[row, lane]
                    error = line(spare, 0)[0] / weight - guessed
                    _learn(
                        error, reach, luck.dealt[row], line(errors, block), line(evidence, block)
                    )
                accumulate(line(own, row), change)
    swap_float_mode(mode)
