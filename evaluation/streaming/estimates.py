"""A strategy's exploitability, from a sample of the first public deal.

A sampled board's values are noisy, above all by who hits it, and the responder's first choice
would turn that noise into gain. So we subtract what the strategy itself makes on the same board,
and add back its mean over many boards. Both need only a few runouts, because they take no maximum.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from ordered_signals.evaluation.dealing.hands import Boards
from ordered_signals.evaluation.dealing.sampling import some_after_each, stratified
from ordered_signals.evaluation.strategy import Strategy
from ordered_signals.evaluation.streaming.measurement import Measurement, Trunk, meetings, responses
from ordered_signals.evaluation.streaming.resumable import add_up
from ordered_signals.games.game import OrderedGame
from ordered_signals.runtime.compiled import Array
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

    @classmethod
    def exactly(cls, exploitability: float) -> "Grade":
        return cls(exploitability, (exploitability, exploitability), True)


class _Draw(NamedTuple):
    number: int
    board: int
    seed: int


def sampled_grade(game: OrderedGame, strategy: Strategy, count: int, seed: int) -> Grade | None:
    """Return None if the first public deal has no more than `count` boards."""
    measurement = Measurement(game, responses(strategy) + meetings(strategy, strategy))
    trunk = measurement.trunk
    if count >= len(trunk.boards):
        return None
    order = trunk.boards.by_likeness()
    drawn = order[stratified(trunk.boards.chances[order], count, np.random.default_rng(seed))]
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
        others = stratified(chances, count, rng)
        weights = 1 / (count * chances[others])
        mean = trunk.values_below(_SELF_PLAY, others, weights, partial(some_after_each, 1, rng))
        values = [best - own + usual for best, own, usual in zip(values, here, mean, strict=True)]
    return {f"{draw.number}/{seat}": array for seat, array in enumerate(values)}


def _few_runouts(last: int, rng: np.random.Generator, boards: Boards) -> Boards:
    if boards.phase < last:
        return boards
    return some_after_each(-(-np.bincount(boards.parents).max() // _THINNING), rng, boards)


def sampled_value(game: OrderedGame, strategy: Strategy, seed: int) -> float:
    """Estimate player 0's value in self-play, from one runout of each first public deal."""
    trunk = Measurement(game, meetings(strategy, strategy)[:1]).trunk
    one_runout = partial(some_after_each, 1, np.random.default_rng(seed))
    (values,) = trunk.values_below([0], np.arange(len(trunk.boards)), thin=one_runout)
    return trunk.value(0, values)
