"""One pass's stay on one batch, with the kernels' arguments bound for any number of runs."""

import operator
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ordered_signals.evaluation.engine.audit import Audit
from ordered_signals.evaluation.engine.blocks import Blocks
from ordered_signals.evaluation.engine.dealing.hands import Batch
from ordered_signals.evaluation.engine.kernels import sweep, warmth
from ordered_signals.evaluation.engine.kernels.arguments import (
    Buckets,
    Flow,
    Opponent,
    OpponentTables,
    OwnTables,
    Share,
    Span,
    Traverser,
)
from ordered_signals.evaluation.engine.kernels.rules import CFR
from ordered_signals.evaluation.engine.seats import Learner, Role, Seat
from ordered_signals.evaluation.engine.weights import to_columns
from ordered_signals.evaluation.engine.workspace import Worker, kernels_for, make_worker
from ordered_signals.runtime.compiled import Array, direct, is_compiled
from ordered_signals.runtime.threads import num_threads, thread_map
from ordered_signals.simd import lanes
from ordered_signals.simd.lanes import WIDTH

_ROWS_PER_THREAD = 2000  # times blocks; less work than that is not worth handing over
_MANY_BLOCKS = 4  # with fewer, threads share out the boards of each
_VISITS_PER_LOOK = 100_000  # at whether to unroll

_NO_TABLE, _NO_LANES, _NO_SPAN = lanes.zeros(0, 0), lanes.zeros(0), Span(0, 0)
_NO_ROWS, _ONE = np.zeros(0, np.uint32), np.ones(1, np.float32)
_SPANS = ("opposing", "planned", "boards", "updated")  # the steps of a `Share`
_NO_RULE = CFR.constant


class Exits(NamedTuple):
    """The subtrees that start a phase, for the hands of the phase before."""

    reach: Array  # lanes [blocks, the opponent's rows]
    values: Array  # float64 [blocks, the traverser's rows, WIDTH]
    own_reach: Array  # lanes [blocks, the traverser's rows if it audits]

    @classmethod
    def zeros(cls, blocks: int, opposing_rows: int, own_rows: int, audits: bool = False) -> "Exits":
        values = lanes.zeros(blocks, own_rows, WIDTH, dtype=np.float64)
        own_reach = lanes.zeros(blocks, own_rows) if audits else _NO_TABLE
        return cls(lanes.zeros(blocks, opposing_rows), values, own_reach)


class Stage:
    """`descend` fills `exits.reach`. Once the next phase has added to `exits.values`, `ascend`
    adds this one's to `entry.values`.

    Threads take a block each, and share out the boards of any that would keep them waiting. The
    game's size decides which, so the number of threads never changes the order of a sum.
    """

    def __init__(
        self,
        own: Seat,
        opponent: Seat,
        blocks: Blocks,
        batch: Batch,
        entry: Exits,
        read: Array | None,
    ) -> None:
        self.batch, self.entry, self.read = batch, entry, read
        self._players, self._blocks = (own.player, opponent.player), blocks[batch.phase]
        self._kernels = kernels_for(self._blocks[0])
        self._forms = [block.form(own.player, read is not None) for block in self._blocks]
        later = sum(map(len, blocks[batch.phase + 1 : batch.phase + 2]))
        rows, audits = len(batch.keys[own.player]), own.role(batch.phase) is Role.AUDITS
        self.exits = Exits.zeros(later, len(batch.keys[opponent.player]), rows, audits)
        self._own = self._traversers(own, blocks)
        self.audit = Audit(own.player, self._blocks, self._own, entry.own_reach) if audits else None
        self._opponent = self._opponents(opponent, blocks)
        self._flows = [
            Flow(block.chips(form), block.exit_lanes, reach, self.exits.values)
            for block, form, reach in zip(self._blocks, self._forms, entry.reach, strict=True)
        ]
        count, spans = len(self._blocks), len(batch.cuts) - 1
        self._whole = count if spans == 1 else 0 if count < _MANY_BLOCKS else count - count % 2
        threads = max(1, min(num_threads(), self._whole, count * rows // _ROWS_PER_THREAD))
        if audits:  # all blocks book on the same hands
            self._whole, threads = count, 1
        shared, records = len(self._own[0].buckets.shared), self._own[0].tables.records
        sizes = (shared, shared * records, self._numbers)
        worker = partial(make_worker, batch, self._placement, self._forms, *sizes)
        self._workers = [worker(1) for _ in range(threads if self._whole else 0)]
        self._crew = worker(spans) if self._whole < count else None
        self._chooses_first = bool(shared) and own.role(batch.phase) is Role.RESPONDS
        self._shares = [self._share(values, 0, 1) for values in entry.values]
        self._runs = self._runs_counted = self._next_look = 0
        self._taken: Sequence[int] = ()
        self._shapes: list[Any] = []
        self._descents: list[Callable[..., None]] = []
        self._ascents: list[Callable[..., None]] = []

    def _traversers(self, seat: Seat, blocks: Blocks) -> list[Traverser]:
        batch, role, supplier = self.batch, seat.role(self.batch.phase), seat.supplier
        alone = np.arange(len(batch.keys[seat.player]), dtype=np.uint32)
        none = [_NO_TABLE] * len(self._blocks)
        buckets, weights = Buckets(alone, alone, _NO_ROWS), none
        if supplier is not None:
            placement, found = supplier.rows(batch, seat.player, blocks)
            buckets, weights = placement.buckets, list(found)
        self._rule, memory, factors, self._numbers = _NO_RULE, none, _NO_LANES, 1
        if role is Role.LEARNS:
            assert isinstance(supplier, Learner)
            self._rule, factors = supplier.schedule.rule.constant, supplier.schedule.factors
            memory = supplier.memory.arrays[batch.phase]
            self._numbers = supplier.schedule.rule.num_numbers
        responds = role in (Role.RESPONDS, Role.AUDITS)
        records = role in (Role.LEARNS, Role.RESPONDS) and supplier is not None
        if role is Role.AUDITS or self.read is not None:
            assert not records, "hands that share a bucket are taken one by one"
            buckets = Buckets(buckets.table_rows, alone, _NO_ROWS)
        self._readings, reading_rows = none, _NO_ROWS
        if self.read is not None:
            reading_rows = np.full_like(alone, len(self.read))
            reading_rows[self.read] = alone[: len(self.read)]
            widths = (len(block.columns[seat.player]) for block in self._blocks)
            self._readings = [lanes.zeros(len(self.read) + 1, width) for width in widths]
        return [
            Traverser(
                batch.hands[seat.player],
                buckets,
                OwnTables(table, numbers, factors, responds, records, readings, reading_rows),
            )
            for table, numbers, readings in zip(weights, memory, self._readings, strict=True)
        ]

    def _opponents(self, seat: Seat, blocks: Blocks) -> list[Opponent]:
        batch, supplier = self.batch, seat.supplier
        assert supplier is not None
        self._placement, weights = supplier.rows(batch, seat.player, blocks)
        averages, share = [_NO_TABLE] * len(weights), _ONE
        learns = seat.role(batch.phase) is Role.LEARNS
        if learns and isinstance(supplier, Learner) and supplier.is_wanted:
            averages, share = supplier.average.arrays[batch.phase], supplier.schedule.share
        hands = batch.hands[seat.player]
        seen = (hands.board_starts, hands.parent, hands.chance, self._placement.buckets)
        return [
            Opponent(
                *seen, self._placement.deposits, OpponentTables(*tables, share, share is not _ONE)
            )
            for tables in zip(weights, averages, strict=True)
        ]

    def _share(self, values: Array, span: int, spans: int) -> Share:
        own, opponent = self._own[0], self._opponent[0]

        def piece(buckets: Buckets) -> Span:
            return Span(*(len(buckets.shared) * end // spans for end in (span, span + 1)))

        cuts = self.batch.cuts
        return Share(
            counts_visits=opponent.tables.averages and len(opponent.buckets.shared) > 0,
            opposing=piece(opponent.buckets),
            planned=piece(own.buckets),
            boards=Span(0, cuts[-1]) if spans == 1 else Span(cuts[span], cuts[span + 1]),
            updated=piece(own.buckets) if own.tables.records else _NO_SPAN,
            pool=span * len(own.buckets.shared),
            values=values,
        )

    def _bind(self) -> None:
        """Take each shape's best code so far."""
        rows, worker = len(self._own[0].hands.parent), self._crew or self._workers[0]
        books = [None] * len(self._blocks) if self.audit is None else self.audit.books
        use = self._rule.name if self.audit is None else "audit"
        given = (self._rule, books[0], self._own[0], self._opponent[0], self._flows[0])
        rest = (self._shares[0], worker.workspace, worker.scratch[0])

        def is_on_disk(shape: Any) -> bool:
            return is_compiled(self._kernels.ascend, shape, *given, *rest)

        runs, self._runs_counted = self._runs - self._runs_counted, self._runs
        for form, count in Counter(self._forms).items():
            warmth.warm(form, use, runs * count * rows, is_on_disk)
        shapes = [warmth.code_of(form, use) for form in self._forms]
        is_as_before = self._runs > 1 and all(map(operator.is_, shapes, self._shapes))
        self._shapes = shapes
        self._next_look = self._runs + (_VISITS_PER_LOOK // rows if is_as_before else 1)
        self._descents, self._ascents, later = [], [], lanes.floats(self.exits.reach)
        for shape, book, own, opponent, flow in zip(
            shapes, books, self._own, self._opponent, self._flows, strict=True
        ):
            down, up = self._kernels.descend, self._kernels.ascend
            if is_as_before:
                down, up = direct(down, shape), direct(up, shape, self._rule)
            table = (opponent.tables.weights, opponent.buckets.table_rows, opponent.parent)
            self._descents.append(partial(down, shape, *table, flow.reach, flow.exit_lanes, later))
            self._ascents.append(partial(up, shape, self._rule, book, own, opponent, flow))

    def descend(self, blocks: Sequence[int] | None = None) -> None:
        self._runs += 1
        self._taken = range(len(self._blocks)) if blocks is None else blocks
        if self._runs >= self._next_look:
            self._bind()
        if len(self.exits.reach):
            if self._runs > 1:
                self.exits.values.fill(0)
            self._each_block(self._descend_whole, self._descend_cut)
            if self.audit is not None:
                self.audit.descend(self.exits.own_reach)

    def ascend(self) -> None:
        if self.audit is not None:
            self.audit.clear()
        if self._chooses_first:  # hands that share a bucket know their values once it has chosen
            before = self.entry.values.copy()
            self._each_block(self._ascend_whole, self._ascend_cut)
            self.entry.values[:] = before
        self._each_block(self._ascend_whole, self._ascend_cut)

    def _each_block(
        self, whole: Callable[[int, Worker], None], cut: Callable[[int, Worker], None]
    ) -> None:
        first_cut = bisect_left(self._taken, self._whole)
        if len(self._workers) == 1:
            for block in self._taken[:first_cut]:
                whole(block, self._workers[0])
        else:
            thread_map(partial(_take_turns, whole, iter(self._taken[:first_cut])), self._workers)
        if self._crew is not None:
            for block in self._taken[first_cut:]:
                cut(block, self._crew)

    def _descend_whole(self, block: int, worker: Worker) -> None:
        scratch = worker.scratch[0]
        self._descents[block](0, len(self._opponent[0].parent), scratch.local, scratch.exits)

    def _descend_cut(self, block: int, crew: Worker) -> None:
        spans = pairwise(self._opponent[0].board_starts[self.batch.cuts].tolist())
        calls = [(*rows, s.local, s.exits) for rows, s in zip(spans, crew.scratch, strict=True)]
        thread_map(lambda call: self._descents[block](*call), calls)

    def _ascend_whole(self, block: int, worker: Worker) -> None:
        self._ascents[block](self._shares[block], worker.workspace, worker.scratch[0])

    def _ascend_cut(self, block: int, crew: Worker) -> None:
        spans = len(crew.scratch)
        values = np.zeros((spans, *self.entry.values.shape[1:]))
        shares = [self._share(values[span], span, spans) for span in range(spans)]
        idle = Share(False, _NO_SPAN, _NO_SPAN, _NO_SPAN, _NO_SPAN, 0, values[0])

        def take(steps: Sequence[str], span: int) -> None:
            share = idle._replace(**{step: getattr(shares[span], step) for step in steps})
            self._ascents[block](share, crew.workspace, crew.scratch[span])

        if shares[0].counts_visits:
            take(["counts_visits"], 0)
        for steps in (["opposing", "planned"], ["boards", "pool", "values"], ["updated"]):
            if any(getattr(shares[-1], step).stop for step in steps if step in _SPANS):
                thread_map(partial(take, steps), range(spans))
        self.entry.values[block] += values.sum(axis=0)

    def values(self, width: int, rows: slice | Array = slice(-1)) -> Array:
        """After `ascend`: each read hand's counterfactual value of each of its actions.

        That is `[hands, columns of a strategy]`, in chips per hand of the whole game.
        """
        return to_columns(self._players[0], self._blocks, [r[rows] for r in self._readings], width)

    def reach(self, width: int, hands: Array) -> Array:
        """After `descend`: the opponent's chance to play to each of its actions, and to take it."""
        tables = []
        for form, opponent, flow in zip(self._forms, self._opponent, self._flows, strict=True):
            out = lanes.zeros(len(hands), int(form.shape.empty[1]) + 1)
            rows, reach = opponent.buckets.table_rows[hands], flow.reach[opponent.parent[hands]]
            sweep.read_reach(form.shape, opponent.tables.weights, rows, reach, out)
            tables.append(out)
        return to_columns(self._players[1], self._blocks, tables, width)


def _take_turns(step: Callable[[int, Worker], None], blocks: Iterable[int], worker: Worker) -> None:
    for block in blocks:
        step(block, worker)
