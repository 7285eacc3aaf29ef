"""How much each hand of some random boards gains from each action, when a strategy meets itself."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ordered_signals.cards.card_space import with_boards
from ordered_signals.evaluation.engine import (
    Batch,
    Boards,
    CardBoards,
    Pass,
    cut_tree,
    meetings,
    some_after_each,
    some_in_all,
    stored,
    streamed,
    table_bytes,
    walk,
)
from ordered_signals.evaluation.learning.advantages import Steps, column_weights, signed_roots
from ordered_signals.evaluation.learning.components import main_axes
from ordered_signals.evaluation.strategy import Strategy
from ordered_signals.games.game import OrderedGame
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.progress import reporter
from ordered_signals.runtime.threads import num_threads, stop_if_abandoned, thread_map
from ordered_signals.space import View

_BATCH_BOARDS = 8
_PILOT_BATCHES = 16  # that the components are fitted to
_COMPONENTS = 48


class _Effort(NamedTuple):
    boards: int
    dealt: int  # hands on each board, at most
    measured: int  # of those
    runouts: tuple[int, int] = (0, 0)  # of the next deal, and of each one after that


# For the last phase, the one before it, and any other.
_EFFORTS = (
    _Effort(4000, 1200, 48),
    _Effort(1600, 300, 96, (16, 0)),
    _Effort(600, 200, 200, (24, 3)),
)


class Advantages(NamedTuple):
    keys: Array
    chances: Array
    points: Array


class Sampler:
    """The same seed takes the same hands for every strategy."""

    def __init__(self, strategy: Strategy, seed: int) -> None:
        self._game, self._space, self._seed = strategy.game, with_boards(strategy.game.space), seed
        self._blocks, suppliers = cut_tree(strategy.game.flat_tree), stored(strategy.plays)
        self._contests = meetings(suppliers, suppliers)
        self._first_boards = CardBoards.first(self._space, View.ORDERED)

    def measure(self, phase: int) -> Advantages:
        effort = _effort(self._space.last - phase)
        count = -(-effort.boards // _BATCH_BOARDS)
        pilots = min(count, _PILOT_BATCHES)
        with reporter().task(f"Advantages, phase {phase}", count) as advance:
            sample = partial(self._batch, phase, effort)
            found, reaches = zip(*thread_map(sample, range(pilots)), strict=True)
            advance(pilots)
            scales = column_weights(np.mean(reaches, axis=0))
            pilot = _joined(found)
            del found
            axes = main_axes(pilot.points * scales, pilot.chances, _COMPONENTS, self._seed)
            axes *= scales[:, None]
            parts = [pilot._replace(points=pilot.points @ axes)]

            def projected(number: int) -> Advantages:
                part = sample(number)[0]
                return part._replace(points=part.points @ axes)

            for start in range(pilots, count, 8 * num_threads()):
                numbers = range(start, min(start + 8 * num_threads(), count))
                stop_if_abandoned()
                parts += thread_map(projected, numbers)
                advance(len(numbers))
        return _joined(parts)

    def _batch(self, phase: int, effort: _Effort, number: int) -> tuple[Advantages, Array | None]:
        """Return the signed roots of the advantages, and for a pilot each one's mean reach."""
        rng = np.random.default_rng([self._seed, phase, number])
        boards, batches = self._first_boards, []
        while (boards := some_in_all(_BATCH_BOARDS, rng, boards)).phase < phase:
            batches.append(boards.deal())
            boards = batches[-1].next_boards()
        batch = boards.thinned(effort.dealt, rng).deal()
        measured = rng.permutation(len(batch.keys[0]))[: effort.measured * _BATCH_BOARDS]
        keys, chances = batch.keys[0][measured], batch.hands[0].chance[measured]

        def reader(dealt: Batch) -> Array | None:
            return measured if dealt is batch else None

        passes = [Pass(contest, self._blocks, reader=reader) for contest in self._contests]
        stages = [[each.down(dealt) for dealt in (*batches, batch)][-1] for each in passes]
        if phase < self._space.last:
            thin = partial(_runouts, effort, phase, rng)
            walk(passes, streamed(batch.next_boards(), list(map(len, self._blocks)), thin))
        gains, reaches = [], []
        for player, each in enumerate(passes):
            each.up()
            steps = Steps(self._game.flat_tree, player, phase)
            gains.append(steps.gains(stages[player].values(steps.width)))
            if number < _PILOT_BATCHES:
                reach = stages[1 - player].reach(steps.width, measured)
                reaches.append(steps.reaches(chances @ reach / chances.sum()))
        roots = signed_roots(np.hstack(gains) / chances[:, None])
        found = Advantages(keys, chances.astype(float), roots)
        return found, np.concatenate(reaches) if reaches else None


def sampling_bytes(game: OrderedGame) -> float:
    """Estimate the batches that `Sampler.measure` holds at once, in the costliest late phase."""
    blocks, last, batches = cut_tree(game.flat_tree), game.space.last, []
    for phase in range(1, last + 1):
        measured = _BATCH_BOARDS * _effort(last - phase).measured
        counts = [measured * (each == phase) for each in range(last + 1)]
        batches.append(sum(table_bytes(player, blocks, counts) for player in range(2)))
    return max(batches, default=0) * (4 * num_threads() + 2 * _PILOT_BATCHES)


def _effort(phases_left: int) -> _Effort:
    return _EFFORTS[min(phases_left, len(_EFFORTS) - 1)]


def _joined(parts: Sequence[Advantages]) -> Advantages:
    return Advantages(*map(np.concatenate, zip(*parts, strict=True)))


def _runouts(effort: _Effort, phase: int, rng: np.random.Generator, boards: Boards) -> Boards:
    return some_after_each(effort.runouts[boards.phase > phase + 1], rng, boards)
