"""A game whose hands are all kept in memory, one batch per phase, for many traversals."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ordered_signals.abstractions.abstraction import Abstraction
from ordered_signals.errors import InputError
from ordered_signals.evaluation.dealing.first_boards import count_rows, first_boards
from ordered_signals.evaluation.dealing.hands import Batch
from ordered_signals.evaluation.strategy import Play
from ordered_signals.evaluation.vector.blocks import cut_tree, worth_unrolling
from ordered_signals.evaluation.vector.regret_matching import NO_DISCOUNT, Discount
from ordered_signals.evaluation.vector.seating import Seating, split_boards
from ordered_signals.evaluation.vector.tables import Tables, table_bytes
from ordered_signals.evaluation.vector.traversal import BatchTraversal, Exits, Task
from ordered_signals.games.game import OrderedGame
from ordered_signals.games.registry import short_name
from ordered_signals.runtime.compiled import Array, num_threads
from ordered_signals.runtime.lanes import LANES
from ordered_signals.runtime.memory import require_memory
from ordered_signals.space import View

_BYTES_PER_ROW = 250  # of the hands, their deposits and two seats' buckets
_MANY_BLOCKS = 4  # with fewer, threads share out the boards
_MAX_SPANS = 8
_ROWS_PER_SPAN = 20_000


def require_room(
    game: OrderedGame, view: View, seats: Sequence[tuple[int, Abstraction | None, float]]
) -> None:
    """Refuse at once unless these tables fit: (player, abstraction or lossless, copies) each."""
    if game.num_players() != 2:
        raise InputError("The vector engine takes two players. Use es-mccfr, or engine openspiel.")
    rows = count_rows(game.space, view)
    job = f"The vector engine, on {short_name(game)} with {rows[-1]:,} classes of hands,"
    remedy = "Use a smaller game, or pcs-mccfr with a sampled grade."
    needed: float = _BYTES_PER_ROW * sum(rows)
    require_memory(needed, job, remedy)
    blocks = cut_tree(game.flat_tree)
    for player, abstraction, copies in seats:
        counts = rows if abstraction is None else np.minimum(abstraction.num_buckets, rows).tolist()
        needed += copies * table_bytes(player, blocks, counts)
        for phase, count in enumerate(counts):
            shared = min(count, rows[phase] - count)
            widest = max(len(block.columns[player]) for block in blocks[phase]) + 1
            needed += shared * widest * (3 * num_threads() + _MAX_SPANS) * LANES.itemsize
            if phase:  # reach and values at the exits
                needed += 3 * len(blocks[phase]) * rows[phase - 1] * LANES.itemsize
    require_memory(needed, job, remedy)


class ResidentGame:
    def __init__(self, game: OrderedGame, view: View = View.ORDERED, passes: int = 1) -> None:
        self.game, self.view, self.blocks = game, view, cut_tree(game.flat_tree)
        self.batches: list[Batch] = [first_boards(game.space, view).deal()]
        while len(self.batches) < game.space.num_phases:
            self.batches.append(self.batches[-1].next_boards().deal())
        self.unrolled = worth_unrolling(
            self.blocks, [passes * len(b.keys[0]) for b in self.batches]
        )
        self.spans = []
        for batch, blocks in zip(self.batches, self.blocks, strict=True):
            count = min(_MAX_SPANS, len(batch.keys[0]) // _ROWS_PER_SPAN)
            count = 1 if len(blocks) >= _MANY_BLOCKS else max(count, 1)
            self.spans.append(split_boards(batch.hands[0], count))


class Seat:
    """One player's buckets. Table rows come in the order of the hands, so a sweep streams through
    them. Without an abstraction each hand is a bucket."""

    def __init__(
        self, resident: ResidentGame, player: int, abstraction: Abstraction | None = None
    ) -> None:
        self.resident, self.player, self.abstraction = resident, player, abstraction
        self.names: list[Array] = []  # per phase, each table row's bucket in the abstraction
        self.seatings: list[Seating] = []
        for batch, spans in zip(resident.batches, resident.spans, strict=True):
            buckets = np.arange(len(batch.keys[player]))
            if abstraction is not None:
                buckets = abstraction.tables[batch.phase].lookup(batch.keys[player])
            names, table_rows = by_first_appearance(buckets)
            self.names.append(names)
            self.seatings.append(Seating(batch, player, table_rows, spans))

    def zeros(self) -> Tables:
        return Tables.zeros(self.player, self.resident.blocks, [len(n) for n in self.names])

    def load(self, play: Play) -> Tables:
        rows = [table[names] for table, names in zip(play.tables, self.names, strict=True)]
        return Tables.of_strategy(self.player, self.resident.blocks, rows)

    def play(self, tables: Tables) -> Play:
        """The inverse of `load`. A bucket that the seat never holds keeps equal weights."""
        assert self.abstraction is not None
        widths, strategy = self.resident.game.flat_tree.columns[self.player], []
        for count, width, names in zip(
            self.abstraction.num_buckets, widths, self.names, strict=True
        ):
            allocate = np.empty if len(names) == count else np.ones
            strategy.append(allocate((count, width), np.float32))
        tables.write_strategy(self.names, strategy)
        return Play(self.abstraction, strategy)


def by_first_appearance(buckets: Array) -> tuple[Array, Array]:
    """Return the distinct buckets in the order that they come, and each entry's place there."""
    names, firsts, places = np.unique(buckets, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    return names[order].astype(np.int64), np.argsort(order)[places]


class Traversal:
    """One player's pass over the whole game: the opponent's reach goes down, and values come up."""

    def __init__(self, task: Task, own: Seat, opponent: Seat) -> None:
        task = replace(task, unrolled=own.resident.unrolled)
        spans = [len(each) for each in own.resident.spans]
        self.root = entry = Exits.root(spans[0])
        self.phases: list[BatchTraversal] = []
        for phase, next_spans in enumerate([*spans[1:], 1]):
            seatings = own.seatings[phase], opponent.seatings[phase]
            self.phases.append(BatchTraversal(task, *seatings, entry, next_spans))
            entry = self.phases[-1].exits

    def descend(self) -> None:
        self.root.values.fill(0)
        for phase in self.phases:
            phase.descend()

    def run(self, discount: Discount = NO_DISCOUNT, first_phase: int = 0) -> float:
        """Return the traverser's value. Phases before `first_phase` are not updated or valued."""
        self.descend()
        for phase in self.phases[first_phase:][::-1]:
            phase.ascend(discount)
        return self.root.value


def best_response_to(seat: Seat, tables: Tables) -> Traversal:
    return Traversal(Task(tables), Seat(seat.resident, 1 - seat.player), seat)


def best_value(seat: Seat, tables: Tables, within: Abstraction) -> float:
    """Return a best response's value against `tables`, confined to a perfect-recall `within`."""
    responder = Seat(seat.resident, 1 - seat.player, within)
    choices = responder.zeros()
    choose = Traversal(Task(tables, output=choices), responder, seat)
    follow = Traversal(Task(tables, own=choices), responder, seat)
    choose.descend()
    follow.descend()
    for chooser, follower in zip(choose.phases[::-1], follow.phases[::-1], strict=True):
        # Hands that share a bucket know their values only once it has chosen.
        chooser.exits.values[:] = follower.exits.values
        chooser.ascend()
        follower.ascend()
    return follow.root.value
