"""One hand's or bucket's way through a block, in sequence form.

A table holds lanes `[buckets, sequences]` of regrets or of strategy weights. Either way, players
act in proportion to its positive part.
"""

from typing import NamedTuple

import numpy as np

from ordered_signals.evaluation.vector.blocks import Shape
from ordered_signals.runtime.compiled import Array, inner, lean_kernel
from ordered_signals.runtime.lanes import (
    WIDTH,
    Lanes,
    Row,
    at_least,
    load,
    maximum,
    prefetch,
)
from ordered_signals.runtime.unrolling import unrollable

# Halved regrets would sink into denormals, which are slow. Adding this and taking it away again
# rounds to zero all that is below 1e-20.
_ROUNDER = 1e-13
_LEAST_WEIGHT = 1e-25  # less counts as none, since dividing by it could overflow


class Discount(NamedTuple):
    """What an iteration keeps of each sign of regret, and its weight in the average."""

    positive: float = 1.0
    negative: float = 1.0
    weight: float = 1.0


NO_DISCOUNT = Discount()


@inner
def _realise(decisions: Array, empty: int, weights: Row, plan: Row) -> None:
    plan[empty] = 1
    for decision in range(len(decisions)):
        before, first, end = decisions[decision, 0], decisions[decision, 1], decisions[decision, 2]
        total = load(0)
        for sequence in range(first, end):
            total += maximum(weights[sequence], 0)
        floor = at_least(_LEAST_WEIGHT, total)  # with no weight, every action gets 1
        unit = plan[before] / (total + floor * (end - first))
        for sequence in range(first, end):
            plan[sequence] = (maximum(weights[sequence], 0) + floor) * unit


@unrollable
def realise_opponent(shape: Shape, weights: Row, plan: Row) -> None:
    """Give each sequence the product of the probabilities of its actions."""
    _realise(shape.opponent_decisions, shape.empty[1], weights, plan)


@unrollable
def realise_own(shape: Shape, weights: Row, plan: Row, summed_plan: Row) -> None:
    _realise(shape.decisions, shape.empty[0], weights, plan)
    for column in range(len(shape.summed)):
        summed_plan[column] = plan[shape.summed[column]]


@unrollable
def add_to_average(shape: Shape, plan: Row, share: Lanes, average: Row) -> None:
    for sequence in range(shape.empty[1]):
        average[sequence] += share * plan[sequence]


@unrollable
def fetch_opponent(shape: Shape, weights: Row) -> None:
    for sequence in range(0, shape.empty[1] + 1, 2):
        prefetch(weights, sequence)


@unrollable
def fetch_own(shape: Shape, weights: Row) -> None:
    for sequence in range(0, shape.empty[0] + 1, 2):
        prefetch(weights, sequence)


@unrollable
def back_up_best(shape: Shape, values: Row) -> Lanes:
    """Add each decision's best value to the sequence before, and return the subtree's value."""
    decisions = shape.decisions
    for decision in range(len(decisions) - 1, -1, -1):
        before, first, end = decisions[decision, 0], decisions[decision, 1], decisions[decision, 2]
        best = values[first]
        for sequence in range(first + 1, end):
            best = maximum(best, values[sequence])
        values[before] += best
    return values[shape.empty[0]]


@unrollable
def mark_best(shape: Shape, values: Row, choices: Row) -> None:
    """Set `choices` where the backed-up values are best."""
    for decision in range(len(shape.decisions)):
        first, end = shape.decisions[decision, 1], shape.decisions[decision, 2]
        best = values[first]
        for sequence in range(first + 1, end):
            best = maximum(best, values[sequence])
        for sequence in range(first, end):
            choices[sequence] = at_least(values[sequence], best)


@inner
def _mean(weights: Row, values: Row, first: int, end: int) -> Lanes:
    total, weighted = load(0), load(0)
    for sequence in range(first, end):
        weight = maximum(weights[sequence], _LEAST_WEIGHT)
        total += weight
        weighted += weight * values[sequence]
    return weighted / total


@unrollable
def back_up_mean(shape: Shape, weights: Row, values: Row) -> Lanes:
    """The same, with each decision's mean value under `weights`."""
    decisions = shape.decisions
    for decision in range(len(decisions) - 1, -1, -1):
        before, first, end = decisions[decision, 0], decisions[decision, 1], decisions[decision, 2]
        values[before] += _mean(weights, values, first, end)
    return values[shape.empty[0]]


@unrollable
def update_regrets(
    shape: Shape, weights: Row, values: Row, positive: Lanes, negative: Lanes, regrets: Row
) -> Lanes:
    """Back up the mean, add each action's advantage, and keep a share of each sign of regret.

    `positive` is the larger share.
    """
    decisions = shape.decisions
    for decision in range(len(decisions) - 1, -1, -1):
        before, first, end = decisions[decision, 0], decisions[decision, 1], decisions[decision, 2]
        mean = _mean(weights, values, first, end)
        values[before] += mean
        for sequence in range(first, end):
            regret = regrets[sequence] + (values[sequence] - mean)
            kept = maximum(regret * positive + _ROUNDER, regret * negative + _ROUNDER)
            regrets[sequence] = kept - _ROUNDER
    return values[shape.empty[0]]


@lean_kernel
def export(
    start: int, stop: int, decisions: Array, table: Array, columns: Array, names: Array, out: Array
) -> None:
    """Write the probabilities of float32 `table` to the rows `names` of a strategy."""
    for bucket in range(start, stop):
        for decision in range(len(decisions)):
            first, end = decisions[decision, 1], decisions[decision, 2]
            for lane in range(WIDTH):
                if columns[first, lane] < 0:
                    break
                total = np.float32(0)
                for sequence in range(first, end):
                    total += max(table[bucket, sequence, lane], np.float32(0))
                for sequence in range(first, end):
                    weight = max(table[bucket, sequence, lane], np.float32(0))
                    chance = weight / total if total > 0 else np.float32(1 / (end - first))
                    out[names[bucket], columns[sequence, lane]] = chance
