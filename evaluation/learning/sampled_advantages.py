"""How much each hand of some random boards gains from each action, when a strategy meets itself."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ordered_signals.cards.card_space import CardSpace
from ordered_signals.evaluation.dealing.card_hands import CardBoards
from ordered_signals.evaluation.dealing.first_boards import count_rows
from ordered_signals.evaluation.dealing.hands import Batch, Boards
from ordered_signals.evaluation.dealing.sampling import some_after_each, some_in_all
from ordered_signals.evaluation.learning import advantages
from ordered_signals.evaluation.learning.components import main_axes
from ordered_signals.evaluation.strategy import Strategy
from ordered_signals.evaluation.streaming.depth_first import Question, enter, stream
from ordered_signals.evaluation.vector.blocks import cut_tree, worth_unrolling
from ordered_signals.evaluation.vector.seating import Seating
from ordered_signals.evaluation.vector.tables import Tables, table_bytes
from ordered_signals.evaluation.vector.traversal import BatchTraversal, Exits, Task
from ordered_signals.games.game import OrderedGame
from ordered_signals.runtime import lanes
from ordered_signals.runtime.compiled import Array, num_threads, stop_if_abandoned, thread_map
from ordered_signals.runtime.progress import reporter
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
        space = strategy.game.space
        assert isinstance(space, CardSpace)
        self._space, self._seed = space, seed
        self._questions = _self_play(strategy)
        self._first_boards = CardBoards.first(space, View.ORDERED)

    def measure(self, phase: int) -> Advantages:
        effort = _effort(self._space.last - phase)
        count = -(-effort.boards // _BATCH_BOARDS)
        pilots = min(count, _PILOT_BATCHES)
        with reporter().task(f"Advantages, phase {phase}", count) as advance:
            sample = partial(self._batch, phase, effort)
            found, reaches = zip(*thread_map(sample, range(pilots)), strict=True)
            advance(pilots)
            scales = advantages.column_weights(np.mean(reaches, axis=0))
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

    def _batch(self, phase: int, effort: _Effort, number: int) -> tuple[Advantages, Array]:
        """Return the signed roots of the advantages, and each one's mean reach."""
        rng = np.random.default_rng([self._seed, phase, number])
        boards, entries = self._first_boards, [Exits.root(), Exits.root()]
        while (boards := some_in_all(_BATCH_BOARDS, rng, boards)).phase < phase:
            batch = boards.deal()
            entries = [traversal.exits for traversal in enter(batch, self._questions, entries)]
            boards = batch.next_boards()
        batch = boards.thinned(effort.dealt, rng).deal()
        keys, chances = batch.keys[0], batch.hands[0].chance
        measured = rng.permutation(len(keys))[: effort.measured * _BATCH_BOARDS]
        probes = [
            _Probe(q, batch, measured, e) for q, e in zip(self._questions, entries, strict=True)
        ]
        if phase < self._space.last:
            exits = [probe.traversal.exits for probe in probes]
            thin = partial(_runouts, effort, phase, rng)
            stream(batch.next_boards(), self._questions, exits, thin)
        for probe in probes:
            probe.traversal.ascend()
        steps = np.hstack([probe.steps() for probe in probes])
        steps /= chances[measured, None]
        roots = advantages.signed_roots(steps)
        reaches = np.concatenate([probe.opposing_reaches() for probe in probes[::-1]])
        return Advantages(keys[measured], chances[measured].astype(float), roots), reaches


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


def _self_play(strategy: Strategy) -> list[Question]:
    """Both seats keep the whole tree, since each one's tables serve the other's traversal too."""
    blocks, plays = cut_tree(strategy.game.flat_tree), strategy.plays
    unrolled = worth_unrolling(blocks, count_rows(strategy.game.space, View.ORDERED))
    tables = [Tables.of_strategy(p, blocks, play.tables) for p, play in enumerate(plays)]
    tasks = [Task(tables[1 - p], tables[p], unrolled=unrolled) for p in range(2)]
    return [Question(tasks[p], plays[1 - p].abstraction, plays[p].abstraction) for p in range(2)]


def _joined(parts: Sequence[Advantages]) -> Advantages:
    return Advantages(*map(np.concatenate, zip(*parts, strict=True)))


def _runouts(effort: _Effort, phase: int, rng: np.random.Generator, boards: Boards) -> Boards:
    return some_after_each(effort.runouts[boards.phase > phase + 1], rng, boards)


class _Probe:
    """One seat's traversal of a batch, in which each measured hand has its own row of gains."""

    def __init__(self, question: Question, batch: Batch, measured: Array, entry: Exits) -> None:
        task, keys, self._phase = question.task, batch.keys[0], batch.phase
        assert question.own is not None and task.own is not None
        own_rows = np.full(len(keys), len(measured))  # all the others share a last row
        own_rows[measured] = np.arange(len(measured))
        own_buckets = question.own.tables[batch.phase].lookup(keys[[*measured, 0]])
        opposing = question.opponent.tables[batch.phase].lookup(keys)
        opposing_buckets, opposing_rows = np.unique(opposing, return_inverse=True)
        own = self._rows(task.own, own_buckets)
        opponent = self._rows(task.opponent, opposing_buckets)
        self._gains = self._zeros(own, len(own_buckets))
        self._plans = self._zeros(opponent, len(opposing_buckets))
        own_seating = Seating(batch, 0, own_rows)
        opposing_seating = Seating(batch, 0, opposing_rows)
        task = Task(opponent, own, self._gains, self._plans, task.unrolled)
        self.traversal = BatchTraversal(task, own_seating, opposing_seating, entry)
        self.traversal.descend()

    def _zeros(self, like: Tables, count: int) -> Tables:
        counts = [count * (phase == self._phase) for phase in range(len(like.blocks))]
        return Tables.zeros(like.player, like.blocks, counts)

    def _rows(self, tables: Tables, buckets: Array) -> Tables:
        chosen = self._zeros(tables, len(buckets))
        for source, copy in zip(
            tables.arrays[self._phase], chosen.arrays[self._phase], strict=True
        ):
            lanes.floats(source).take(buckets, axis=0, out=lanes.floats(copy), mode="clip")
        return chosen

    def steps(self) -> Array:
        return advantages.steps(self._gains, self._phase, slice(-1))

    def opposing_reaches(self) -> Array:
        """Return how often the decision comes, for each of the other seat's steps."""
        reaches: Array = advantages.reaches(self._plans, self._phase, slice(None)).sum(axis=0)
        return reaches
