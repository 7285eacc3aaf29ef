"""One player's traversal of one batch, with the kernels' arguments bound for any number of runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ordered_signals.errors import finite
from ordered_signals.evaluation.vector import kernels
from ordered_signals.evaluation.vector.arguments import (
    Flow,
    Opponent,
    OpponentTables,
    OwnTables,
    Scratch,
    Span,
    Traverser,
)
from ordered_signals.evaluation.vector.blocks import Blocks, Shape
from ordered_signals.evaluation.vector.regret_matching import NO_DISCOUNT, Discount
from ordered_signals.evaluation.vector.seating import Seating
from ordered_signals.evaluation.vector.tables import Tables
from ordered_signals.evaluation.vector.workspace import Worker, make_worker
from ordered_signals.runtime import lanes
from ordered_signals.runtime.compiled import Array, num_threads, thread_map
from ordered_signals.runtime.lanes import WIDTH

_ROWS_PER_THREAD = 2000  # times blocks; less work than that is not worth handing over

_NO_TABLE = lanes.zeros(0, 0)


@dataclass(frozen=True)
class Task:
    """What a traversal reads and writes.

    The traverser follows `own`, or takes the best action if there is none. `output` then gains
    its regrets, or is set to its choices. `average` gains the opponent's realisation plan.
    """

    opponent: Tables
    own: Tables | None = None
    output: Tables | None = None
    average: Tables | None = None
    unrolled: frozenset[tuple[int, str]] = frozenset()  # as `worth_unrolling` gives

    @property
    def traverser(self) -> int:
        return 1 - self.opponent.player

    @property
    def blocks(self) -> Blocks:
        return self.opponent.blocks


class Exits(NamedTuple):
    """The subtrees that start a phase, for the hands of the phase before."""

    reach: Array  # lanes [blocks, the opponent's rows]
    values: Array  # float64 [blocks, spans, the traverser's rows, WIDTH]

    @classmethod
    def root(cls, spans: int = 1) -> "Exits":
        reach = lanes.zeros(1, 1)
        lanes.floats(reach)[0, 0, 0] = 1
        return cls(reach, np.zeros((1, spans, 1, WIDTH)))

    @property
    def value(self) -> float:
        """The traverser's value, if this is the root."""
        return finite(float(self.values[..., 0].sum()))


class _Call(NamedTuple):
    shape: Shape
    own: Traverser
    opponent: Opponent
    flow: Flow


class BatchTraversal:
    """`descend` fills `exits.reach`. Once the next phase has added to `exits.values`, `ascend`
    adds this one's to `entry.values`.

    Threads take a span each if the boards are cut, and otherwise a block each. Neither changes
    the order of a sum.
    """

    def __init__(
        self, task: Task, own: Seating, opponent: Seating, entry: Exits, next_spans: int = 1
    ) -> None:
        self._own, self._opponent, phase = own, opponent, own.batch.phase
        later = len(task.blocks[phase + 1]) if phase + 1 < len(task.blocks) else 0
        self.exits = Exits(
            lanes.zeros(later, len(opponent.hands.parent)),
            lanes.zeros(later, next_spans, len(own.hands.parent), WIDTH, dtype=np.float64),
        )
        self._calls = [self._bind(task, number, entry) for number in range(len(task.blocks[phase]))]
        shapes = [block.subtrees[task.traverser].shape for block in task.blocks[phase]]
        work = len(self._calls) * len(own.hands.parent)
        threads = min(num_threads(), len(self._calls), work // _ROWS_PER_THREAD)
        workers = max(threads, 1) if len(own.spans) == 1 else 1
        pools = task.output is not None
        self._workers = [make_worker(own, opponent, shapes, pools) for _ in range(workers)]

    def _bind(self, task: Task, number: int, entry: Exits) -> _Call:
        own, opponent, phase = self._own, self._opponent, self._own.batch.phase
        block = task.blocks[phase][number]
        shape, chips, exit_lanes = block.subtrees[task.traverser]

        def table(tables: Tables | None) -> Array:
            return _NO_TABLE if tables is None else tables.arrays[phase][number]

        return _Call(
            block.unrolled[task.traverser] if (phase, block.kind) in task.unrolled else shape,
            Traverser(
                own.hands,
                own.buckets,
                OwnTables(
                    table=table(task.own or task.output),
                    output=table(task.output),
                    responds=task.own is None,
                    records=task.output is not None,
                ),
            ),
            Opponent(
                opponent.hands,
                opponent.buckets,
                opponent.deposits,
                OpponentTables(
                    table=table(task.opponent),
                    average=table(task.average),
                    averages=task.average is not None,
                ),
            ),
            Flow(
                chips,
                exit_lanes,
                entry.reach[number],
                entry.values[number],
                lanes.floats(self.exits.reach),
                self.exits.values,
            ),
        )

    def descend(self) -> None:
        if len(self.exits.reach):
            self.exits.values.fill(0)
            self._each_block(self._descend)

    def ascend(self, discount: Discount = NO_DISCOUNT) -> None:
        self._each_block(lambda call, worker: self._ascend(call, worker, discount))

    def _each_block(self, step: Callable[[_Call, Worker], None]) -> None:
        waiting = iter(self._calls)

        def take_turns(worker: Worker) -> None:
            for call in waiting:
                step(call, worker)

        thread_map(take_turns, self._workers)

    def _descend(self, call: _Call, worker: Worker) -> None:
        shape, _, (hands, buckets, _, tables), flow = call

        def descend(boards: Span, scratch: Scratch) -> None:
            rows = Span(int(hands.board_starts[boards.start]), int(hands.board_starts[boards.stop]))
            arrays = (tables.table, buckets.table_rows, hands.parent)
            kernels.descend(rows, shape, *arrays, flow, scratch.local, scratch.exits)

        if len(flow.exit_lanes):
            _each_span(self._own.spans, worker, descend)

    def _ascend(self, call: _Call, worker: Worker, discount: Discount) -> None:
        (shape, own, opponent, flow), work = call, worker.workspace
        hands, buckets = opponent.hands, opponent.buckets

        def read(slots: Span, scratch: Scratch) -> None:
            kernels.read_shared(
                slots,
                shape,
                opponent.tables,
                buckets.shared,
                flow.chips,
                discount.weight,
                work,
                scratch.local,
            )

        def plan(slots: Span, scratch: Scratch) -> None:
            shared = own.buckets.shared
            kernels.plan_shared(slots, shape, own.tables.table, shared, work.plans, scratch.local)

        def sweep(boards: Span, scratch: Scratch) -> None:
            kernels.sweep(boards, shape, own, opponent, flow, discount, work, scratch)

        def update(slots: Span, scratch: Scratch) -> None:
            kernels.update_shared(
                slots, shape, own.tables, own.buckets.shared, discount, work.pools, scratch.local
            )

        if opponent.tables.averages and len(buckets.shared):
            visits = work.visits[: len(buckets.shared)]
            kernels.count_visits(hands.parent, hands.chance, buckets.slots, flow.reach, visits)
        _each_span(self._opponent.shared_spans, worker, read)
        _each_span(self._own.shared_spans, worker, plan)
        _each_span(self._own.spans, worker, sweep)
        if own.tables.records:
            _each_span(self._own.shared_spans, worker, update)


def _each_span(
    spans: Sequence[Span], worker: Worker, step: Callable[[Span, Scratch], None]
) -> None:
    if len(spans) == 1:
        step(spans[0], worker.scratch[0])
    elif spans:
        thread_map(lambda pair: step(*pair), zip(spans, worker.scratch, strict=False))
