"""Samples of boards, weighted so that sums over them are right on average."""

from typing import TypeVar

import numpy as np

from ordered_signals.evaluation.engine.dealing.hands import Boards
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.distinct import split_by

SomeBoards = TypeVar("SomeBoards", bound=Boards)


def stratified(chances: Array, count: int, rng: np.random.Generator) -> Array:
    """Draw one entry from each of `count` equally likely runs of the list."""
    points = (np.arange(count) + rng.random(count)) / count
    drawn: Array = np.searchsorted(np.cumsum(chances)[:-1], points * chances.sum(), side="right")
    return drawn


def some_after_each(count: int, rng: np.random.Generator, boards: Boards) -> Boards:
    """Keep `count` boards after each one of the phase before."""
    chosen, weights = [], []
    for siblings in split_by(boards.parents):
        chances = boards.chances[siblings]
        kept = stratified(chances, count, rng)
        chosen.append(siblings[kept])
        weights.append(chances.sum() / (count * chances[kept]))
    return boards.select(np.concatenate(chosen), np.concatenate(weights))


def some_in_all(count: int, rng: np.random.Generator, boards: SomeBoards) -> SomeBoards:
    """Draw `count` boards, and merge the repeats.

    If the phase before was drawn so too, each of its draws is followed by exactly one of these.
    """
    order = boards.by_likeness()
    order = order[np.argsort(boards.parents[order], kind="stable")]
    drawn = order[stratified(boards.chances[order], count, rng)]
    chosen, times = np.unique(drawn, return_counts=True)
    return boards.select(chosen, times / (count * boards.chances[chosen]))
