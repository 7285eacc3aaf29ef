"""How much each hand of some random boards gains from each action, when a strategy meets itself."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ordered_signals.evaluation.dealing.first_boards import count_rows, first_boards
from ordered_signals.evaluation.dealing.hands import Batch, Boards
from ordered_signals.evaluation.dealing.sampling import some_after_each, some_in_all
from ordered_signals.evaluation.learning.components import main_axes
from ordered_signals.evaluation.strategy import Strategy
from ordered_signals.evaluation.streaming.depth_first import Question, enter, stream
from ordered_signals.evaluation.vector.arguments import Span
from ordered_signals.evaluation.vector.blocks import cut_tree, worth_unrolling
from ordered_signals.evaluation.vector.seating import Seating
from ordered_signals.evaluation.vector.tables import Tables, table_bytes
from ordered_signals.evaluation.vector.traversal import BatchTraversal, Exits, Task
from ordered_signals.runtime import lanes
from ordered_signals.runtime.compiled import Array, num_threads, stop_if_abandoned, thread_map
from ordered_signals.runtime.memory import require_memory
from ordered_signals.runtime.progress import reporter
from ordered_signals.space import View

_BATCH_ROWS = 1500  # each has six tables of its own
_BOARDS = (800, 360, 120)  # for the last phase, the one before it, and any other
_RUNOUTS = (20, 4)  # of the next deal, and of each one after that
_KEPT_HANDS = 160  # of a board
_PILOT_SHARE = 0.1  # of the batches, which the components are fitted to
_COMPONENTS = 48


class Advantages(NamedTuple):
    keys: Array
    chances: Array
    points: Array


class Sampler:
    """The same seed takes the same hands for every strategy."""

    def __init__(self, strategy: Strategy, seed: int) -> None:
        self._space, self._seed = strategy.game.space, seed
        self._questions = _self_play(strategy)
        self._first_boards = first_boards(self._space, View.ORDERED)

    def advantages(self, phase: int) -> Advantages:
        boards = _BOARDS[min(self._space.last - phase, len(_BOARDS) - 1)]
        size = max(1, _BATCH_ROWS // self._space.numbering(phase).stride)
        count = -(-boards // size)
        self._require_room(phase, size)
        pilots = int(count * _PILOT_SHARE) + 1
        with reporter().task(f"Advantages, phase {phase}", count) as advance:
            sample = partial(self._batch, phase, size)
            found, reaches = zip(*thread_map(sample, range(pilots)), strict=True)
            advance(pilots)
            # A decision counts by how often it is reached.
            scales = np.sqrt(np.mean(reaches, axis=0) + 1e-4, dtype=np.float32)
            pilot = _joined(found)
            del found
            scaled = np.multiply(pilot.points, scales, out=pilot.points)
            axes = main_axes(scaled, pilot.chances, _COMPONENTS, self._seed)
            parts = [pilot._replace(points=scaled @ axes)]

            def projected(number: int) -> Advantages:
                part = sample(number)[0]
                return part._replace(points=part.points * scales @ axes)

            for start in range(pilots, count, 2 * num_threads()):
                numbers = range(start, min(start + 2 * num_threads(), count))
                stop_if_abandoned()
                parts += thread_map(projected, numbers)
                advance(len(numbers))
        return _joined(parts)

    def _require_room(self, phase: int, size: int) -> None:
        blocks = self._questions[0].task.blocks
        counts = [size * self._space.numbering(p).stride * (p == phase) for p in range(len(blocks))]
        batch = 3 * sum(table_bytes(player, blocks, counts) for player in range(2))
        pilot = batch / counts[phase] * _BOARDS[0] * _PILOT_SHARE * _KEPT_HANDS / 4
        needed = batch * num_threads() + pilot
        require_memory(needed, "Measuring advantages", "Use fewer bet sizes or threads.")

    def _batch(self, phase: int, size: int, number: int) -> tuple[Advantages, Array]:
        """Return the signed roots of the advantages, and each one's mean reach."""
        rng = np.random.default_rng([self._seed, phase, number])
        boards, entries = some_in_all(size, rng, self._first_boards), [Exits.root(), Exits.root()]
        while boards.phase < phase:
            batch = boards.deal()
            entries = [traversal.exits for traversal in enter(batch, self._questions, entries)]
            boards = some_in_all(size, rng, batch.next_boards())
        batch = boards.deal()
        kept = rng.permutation(len(batch.keys[0]))[: _KEPT_HANDS * size]
        tasks = _tasks_per_hand(self._questions, batch)
        seating = Seating(batch, 0, [Span(0, len(boards))], np.arange(len(batch.keys[0])))
        traversals = [
            BatchTraversal(task, seating, seating, entry)
            for task, entry in zip(tasks, entries, strict=True)
        ]
        for traversal in traversals:
            traversal.descend()
        if phase < self._space.last:
            exits = [traversal.exits for traversal in traversals]
            stream(batch.next_boards(), self._questions, exits, partial(_runouts, phase, rng))
        for traversal in traversals:
            traversal.ascend()
        steps, reaches = _steps(tasks, phase, kept)
        chances = batch.hands[0].chance[kept]
        steps /= chances[:, None]
        roots = np.copysign(np.sqrt(np.abs(steps)), steps)
        return Advantages(batch.keys[0][kept], chances.astype(float), roots), reaches


def _self_play(strategy: Strategy) -> list[Question]:
    """Both seats keep the whole tree, since each one's tables serve the other's traversal too."""
    blocks, plays = cut_tree(strategy.game.flat_tree), strategy.plays
    unrolled = worth_unrolling(blocks, count_rows(strategy.game.space, View.ORDERED))
    tables = [Tables.of_strategy(p, blocks, play.tables) for p, play in enumerate(plays)]
    tasks = [Task(tables[1 - p], tables[p], unrolled=unrolled) for p in range(2)]
    return [Question(tasks[p], plays[1 - p].abstraction, plays[p].abstraction) for p in range(2)]


def _joined(parts: Sequence[Advantages]) -> Advantages:
    return Advantages(*map(np.concatenate, zip(*parts, strict=True)))


def _runouts(phase: int, rng: np.random.Generator, boards: Boards) -> Boards:
    return some_after_each(_RUNOUTS[boards.phase > phase + 1], rng, boards)


def _tasks_per_hand(questions: Sequence[Question], batch: Batch) -> list[Task]:
    """Give each hand a copy of its bucket's strategy, and room for its own gains and reach."""
    blocks, phase = questions[0].task.blocks, batch.phase
    counts = [len(batch.keys[0]) * (each == phase) for each in range(len(blocks))]
    strategies, gains, reaches = (
        [Tables.zeros(player, blocks, counts) for player in range(2)] for _ in range(3)
    )
    for question in questions:
        by_bucket = question.task.opponent
        buckets = question.opponent.tables[phase].lookup(batch.keys[0])
        by_hand = strategies[by_bucket.player]
        for source, copy in zip(by_bucket.arrays[phase], by_hand.arrays[phase], strict=True):
            lanes.floats(source).take(buckets, axis=0, out=lanes.floats(copy), mode="clip")
    return [
        Task(strategies[1 - p], strategies[p], gains[p], reaches[1 - p], questions[p].task.unrolled)
        for p in range(2)
    ]


def _steps(tasks: Sequence[Task], phase: int, hands: Array) -> tuple[Array, Array]:
    """Return what each action gains over the one before it, and how often its decision comes."""
    steps, reaches = [], []
    for task, other in zip(tasks, tasks[::-1], strict=True):
        assert task.output is not None and other.average is not None
        tables = zip(task.output.arrays[phase], other.average.arrays[phase], strict=True)
        for block, (gain, plan) in zip(task.blocks[phase], tables, strict=True):
            gains, plans = lanes.floats(gain)[hands], lanes.floats(plan).sum(axis=0)
            for _, first, end in block.decisions[task.traverser]:
                used = block.columns[task.traverser][first] >= 0
                steps.append(np.diff(gains[:, first:end, used], axis=1).reshape(len(hands), -1))
                reaches.append(np.tile(plans[first:end, used].sum(axis=0), end - first - 1))
    return np.hstack(steps), np.concatenate(reaches)
