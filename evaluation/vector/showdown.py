"""The running sums over the opponent's hands, as a sweep passes them from weak to strong.

A sum holds what one of the traverser's sequences wins from the hands that contain one part. It
starts as if every hand were stronger. A group of ties is passed twice: once before the
traverser's hands of that strength are read, which makes it level, and once after.
"""

from ordered_signals.evaluation.vector.blocks import Shape
from ordered_signals.runtime.lanes import Lanes, Row, load
from ordered_signals.runtime.unrolling import unrollable


@unrollable
def evaluate_formulas(shape: Shape, chips: Row, plan: Row, payoffs: Row) -> None:
    for formula in range(len(shape.formula_starts) - 1):
        total = load(0)
        for term in range(shape.formula_starts[formula], shape.formula_starts[formula + 1]):
            total += chips[term] * plan[shape.formula_sequences[term]]
        payoffs[formula] = total


@unrollable
def clear_sums(shape: Shape, sums: Row) -> None:
    for column in range(len(shape.summed)):
        sums[column] = 0


@unrollable
def add_sums(shape: Shape, more: Row, sums: Row) -> None:
    for column in range(len(shape.summed)):
        sums[column] += more[column]


@unrollable
def add_folds(shape: Shape, payoffs: Row, reach: Lanes, sums: Row) -> None:
    for column in range(len(shape.summed)):
        sums[column] += reach * payoffs[column]


@unrollable
def add_showdowns(shape: Shape, payoffs: Row, edge: Lanes, sums: Row) -> None:
    for column in range(len(shape.summed)):
        sums[column] += edge * payoffs[len(shape.summed) + column]


@unrollable
def take_step(shape: Shape, step: Row, passed: Row, level: Row) -> None:
    """From stronger to level is one `step`, and from level to weaker another."""
    for column in range(len(shape.summed)):
        halfway = passed[column] + step[column]
        level[column] = halfway
        passed[column] = halfway + step[column]


@unrollable
def start_values(shape: Shape, sums: Row, factor: Lanes, values: Row) -> None:
    for column in range(len(shape.summed)):
        values[shape.summed[column]] = factor * sums[column]
    for baseline in range(len(shape.baselines)):
        values[shape.baselines[baseline]] = 0


@unrollable
def add_values(shape: Shape, sums: Row, factor: Lanes, values: Row) -> None:
    for column in range(len(shape.summed)):
        values[shape.summed[column]] += factor * sums[column]


@unrollable
def add_exit_values(shape: Shape, exits: Row, values: Row) -> None:
    for leaf in range(len(shape.exits)):
        values[shape.exits[leaf, 0]] += exits[leaf]


@unrollable
def exit_reach(shape: Shape, plan: Row, reach: Lanes, exits: Row) -> None:
    for leaf in range(len(shape.exits)):
        exits[leaf] = reach * plan[shape.exits[leaf, 1]]


@unrollable
def planned_value(shape: Shape, summed_plan: Row, values: Row) -> Lanes:
    total = load(0)
    for column in range(len(shape.summed)):
        total += summed_plan[column] * values[shape.summed[column]]
    return total


@unrollable
def add_to_pool(shape: Shape, values: Row, pool: Row) -> None:
    for column in range(len(shape.summed)):
        pool[column] += values[shape.summed[column]]
