"""A strategy's exploitability: exact, or from a sample of the first public deal.

A sampled board's values are noisy, above all by who hits it, and the responder's first choice
would turn that noise into gain. So we subtract what the strategy itself makes on the same board,
and add back its mean over many boards. Both need only a few runouts, because they take no maximum.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ordered_signals.abstractions.build import real_game
from ordered_signals.errors import whole_number
from ordered_signals.evaluation.dealing.hands import Boards
from ordered_signals.evaluation.measures import exploitability, meetings, responses
from ordered_signals.evaluation.play.opponents import named_strategy
from ordered_signals.evaluation.policies.tabulate import as_strategy
from ordered_signals.evaluation.streaming.measurement import Measurement, Trunk
from ordered_signals.evaluation.streaming.resumable import add_up
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.distinct import split_by
from ordered_signals.storage.cache import Arrays

MIN_BOARDS = 4

_RESPONSES, _SELF_PLAY = (0, 1), (2, 3)  # the contests of a sampled grade
_WITH_SELF_PLAY = 1.5  # what a sampled board costs, in exact ones
_THINNING = 12  # self-play takes one runout in this many
_RUNOUTS_PER_DRAW = 30  # a sampled board pays for one more board of self-play per this many


@dataclass(frozen=True)
class Grade:
    """What `grade` found, in chips per hand.

    Attributes:
        exploitability: What a best response wins, averaged over the seats.
        interval: Holds the true figure with 95% confidence.
        exact: Whether every board was played. Then the interval is one point.
        samples: An estimate from each sampled board. Their mean is `exploitability`.
    """

    exploitability: float
    interval: tuple[float, float]
    exact: bool
    samples: tuple[float, ...] = field(default=(), repr=False)


def grade(game: Any, strategy: Any, boards: int | None = None, *, seed: int = 0) -> Grade:
    """Measure how much a best response wins from `strategy`, averaged over the seats.

    Args:
        game: The real game, or its name.
        strategy: An OpenSpiel policy, a strategy file's path, or an opponent's name.
        boards: How many boards of the first public deal to sample. Without it, or if the game
            has no more than that, the grade is exact.
        seed: The same seed takes the same boards for every strategy.

    Raises:
        InputError: The strategy is for another game, or `boards` is below 4.
        TooLargeError: A second copy of the strategy does not fit in memory.

    >>> round(grade("leduc", "uniform").exploitability, 4)
    2.3736
    """
    game = real_game(game)
    if boards is not None:
        boards = whole_number("boards", boards, MIN_BOARDS)
    seed = whole_number("seed", seed, 0)
    strategy = as_strategy(game, named_strategy(game, strategy))
    if boards is None or game.num_players() > 2:
        return _exact(exploitability(game, strategy))
    measurement = Measurement(game, responses(strategy) + meetings(strategy, strategy))
    if boards >= len(measurement.trunk.boards):
        return _exact(exploitability(game, strategy))
    return _estimate(measurement, boards, seed)


def _exact(value: float) -> Grade:
    return Grade(value, (value, value), True)


class _Draw(NamedTuple):
    number: int
    board: int
    seed: int


def _stratified(chances: Array, count: int, rng: np.random.Generator) -> Array:
    """Draw one board from each of `count` equally likely runs of the list."""
    points = (np.arange(count) + rng.random(count)) / count
    drawn: Array = np.searchsorted(np.cumsum(chances)[:-1], points * chances.sum(), side="right")
    return drawn


def _estimate(measurement: Measurement, count: int, seed: int) -> Grade:
    trunk = measurement.trunk
    order = trunk.boards.by_likeness()
    drawn = order[_stratified(trunk.boards.chances[order], count, np.random.default_rng(seed))]
    draws = [_Draw(number, board, seed) for number, board in enumerate(drawn.tolist())]
    seconds = _WITH_SELF_PLAY * measurement.core_seconds(_RESPONSES) * count / len(trunk.boards)
    description = f"The grade on {count:,} boards of seed {seed}"
    found = add_up(description, _sample, draws, measurement, seconds)
    estimates, plain = np.zeros(count), 0.0
    for seat in _RESPONSES:
        values = np.stack([found[f"{number}/{seat}"] for number in range(count)])
        whole, jackknifed = _jackknife(trunk, seat, values)
        estimates += jackknifed / 2
        plain += whole / 2
    mean = float(estimates.mean())
    margin = margin_of(estimates) + abs(plain - mean)
    return Grade(mean, (max(mean - margin, 0.0), mean + margin), False, tuple(estimates.tolist()))


def _jackknife(trunk: Trunk, seat: int, values: Array) -> tuple[float, Array]:
    """Return the best value on the sample's mean, and per board one without that one's bias."""
    count, total = len(values), values.sum(axis=0)
    whole = trunk.value(seat, total / count)
    without = np.array([trunk.value(seat, (total - each) / (count - 1)) for each in values])
    return whole, count * whole - (count - 1) * without


def margin_of(samples: Sequence[float] | Array) -> float:
    """Return half a 95% interval of the mean. Neighbouring strata stand in for repeated draws."""
    from scipy.special import stdtrit

    variance = np.mean(np.diff(samples) ** 2) / 2
    freedom = 2 * (len(samples) - 1) ** 2 / (3 * len(samples) - 4)
    return float(stdtrit(freedom, 0.975) * math.sqrt(variance / len(samples)))


def _sample(draw: _Draw, measurement: Measurement) -> Arrays:
    """Estimate, from one board, a best response's values at the exits of the trunk."""
    trunk, rng = measurement.trunk, np.random.default_rng([draw.seed, draw.number, 1])
    chances, board = trunk.boards.chances, np.array([draw.board])
    values = trunk.values_below(_RESPONSES, board, 1 / chances[board])
    runouts = measurement.rows[-1] // measurement.rows[measurement.cut]
    if (count := runouts // _RUNOUTS_PER_DRAW) > 1:
        last = measurement.game.space.last
        few = partial(_few_runouts, last, rng)
        here = trunk.values_below(_SELF_PLAY, board, 1 / chances[board], few)
        others = _stratified(chances, count, rng)
        weights = 1 / (count * chances[others])
        mean = trunk.values_below(_SELF_PLAY, others, weights, partial(_some, 1, rng))
        values = [best - own + usual for best, own, usual in zip(values, here, mean, strict=True)]
    return {f"{draw.number}/{seat}": array for seat, array in enumerate(values)}


def _few_runouts(last: int, rng: np.random.Generator, boards: Boards) -> Boards:
    if boards.phase < last:
        return boards
    return _some(-(-np.bincount(boards.parents).max() // _THINNING), rng, boards)


def _some(count: int, rng: np.random.Generator, boards: Boards) -> Boards:
    """Keep `count` boards after each one before, weighted so that sums stay right on average."""
    chosen, weights = [], []
    for siblings in split_by(boards.parents):
        chances = boards.chances[siblings]
        kept = _stratified(chances, count, rng)
        chosen.append(siblings[kept])
        weights.append(chances.sum() / (count * chances[kept]))
    return boards.select(np.concatenate(chosen), np.concatenate(weights))
