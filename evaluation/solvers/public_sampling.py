"""Public chance sampling (Johanson et al. 2012): many hands at once, on a few random boards."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from ordered_signals.abstractions.abstraction import Abstraction, finest_view
from ordered_signals.cards.card_space import CardSpace
from ordered_signals.errors import InputError
from ordered_signals.evaluation.dealing.hands import Batch
from ordered_signals.evaluation.dealing.thin_deals import ThinDeals
from ordered_signals.evaluation.solvers.base import Job, Solver, batches_begun
from ordered_signals.evaluation.solvers.finer_opponent import TEXTURES, finer_opponent
from ordered_signals.evaluation.strategy import Play
from ordered_signals.evaluation.vector.blocks import Blocks, cut_tree, worth_unrolling
from ordered_signals.evaluation.vector.regret_matching import Discount
from ordered_signals.evaluation.vector.seating import Seating
from ordered_signals.evaluation.vector.tables import Tables, table_bytes
from ordered_signals.evaluation.vector.traversal import BatchTraversal, Exits, Task
from ordered_signals.games.game import OrderedGame
from ordered_signals.runtime import lanes
from ordered_signals.runtime.compiled import num_threads, thread_map
from ordered_signals.runtime.memory import require_memory
from ordered_signals.space import View
from ordered_signals.storage.cache import Arrays

BATCH = 1 << 14  # hands of the last phase
_DISCOUNT = Discount(negative=0.8)  # an action that a few boards have buried can come back soon
_USUAL_HANDS = 1e7  # not the run's own, so that a resumed solve rounds as a whole one does
_BYTES_PER_HAND, _EXIT_BYTES = 4000, 96
_MOST_DEALERS = 8  # threads that each deal a batch ahead

Seatings = Sequence[Sequence[Seating]]  # by phase and player


class PublicSampler(Solver):
    """As in the other samplers, an iteration deals one hand to each player. They run in batches,
    and batch t counts t times.

    Each batch's boards follow from the seed and its number, so a resumed solve is the same.
    """

    stride = BATCH

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.blocks = cut_tree(job.game.flat_tree)
        self.deals = _deals(job)
        self.unrolled = worth_unrolling(self.blocks, [_USUAL_HANDS] * len(self.blocks))
        counts = _row_counts(job)
        self.regrets = [Tables.zeros(p, self.blocks, counts[p]) for p in range(2)]
        self.averages = {p: Tables.zeros(p, self.blocks, counts[p]) for p in job.wanted}

    @classmethod
    def sparring_seat(cls, job: Job, player: int) -> Abstraction:
        return finer_opponent(_card_space(job.game), job.seats[player])

    @classmethod
    def require_room(cls, jobs: Sequence[Job], within: Abstraction | None) -> None:
        blocks = cut_tree(jobs[0].game.flat_tree)
        needed = _batch_bytes(blocks, _deals(jobs[0]).most_hands)
        for job in jobs:
            for (player, _, copies), counts in zip(job.tables(), _row_counts(job), strict=True):
                needed += copies * table_bytes(player, blocks, counts)
        require_memory(needed, "Public chance sampling", "Use fewer buckets or fewer bet sizes.")

    def _iterate(self, iterations: range) -> None:
        # Each player has its own boards, or the second would meet a strategy that has seen them.
        turns = ((n, p) for n in batches_begun(iterations, BATCH) for p in self.job.wanted)
        while coming := list(islice(turns, min(num_threads(), _MOST_DEALERS))):
            dealt = thread_map(self._deal, coming)
            for (number, player), seatings in zip(coming, dealt, strict=True):
                if len(self.job.wanted) == 1:
                    self._train_against_a_responder(player, seatings, number + 1)
                    continue
                for phase in self._descend(player, seatings, number + 1)[::-1]:
                    phase.ascend(_DISCOUNT)

    def _deal(self, turn: tuple[int, int]) -> Seatings:
        rng = np.random.default_rng([self.job.seed, *turn])
        return [self._seat(batch) for batch in self.deals.deal(rng)]

    def _seat(self, batch: Batch) -> list[Seating]:
        by_seat: dict[Abstraction, Seating] = {}
        for player, seat in enumerate(self.job.seats):
            if seat not in by_seat:
                keys = batch.keys[player]
                rows = np.arange(len(keys))
                if not _responds(self.job, player, batch.phase):
                    rows = seat.tables[batch.phase].lookup(keys)
                by_seat[seat] = Seating(batch, player, rows)
                by_seat[seat].deposits  # noqa: B018  # while the other threads deal too
        return [by_seat[seat] for seat in self.job.seats]

    def _descend(self, traverser: int, seatings: Seatings, t: int) -> list[BatchTraversal]:
        own, other = self.regrets[traverser], self.regrets[1 - traverser]
        task = Task(other, own, own, self.averages.get(1 - traverser), self.unrolled)
        entry, phases = Exits.root(), []
        lanes.floats(entry.reach)[:] *= t
        for phase, pair in enumerate(seatings):
            if _responds(self.job, traverser, phase):
                task = replace(task, own=None)
            phases.append(BatchTraversal(task, pair[traverser], pair[1 - traverser], entry))
            phases[-1].descend()
            entry = phases[-1].exits
        return phases

    def _train_against_a_responder(self, own: int, seatings: Seatings, t: int) -> None:
        """The opponent learns last, since its fine buckets would remember these very boards."""
        *opposing, response = self._descend(1 - own, seatings, t)
        response.ascend(_DISCOUNT)
        for phase in (*self._descend(own, seatings, t)[::-1], *opposing[::-1]):
            phase.ascend(_DISCOUNT)

    def _export(self, player: int) -> Play:
        seat, widths = self.job.seats[player], self.job.game.flat_tree.columns[player]
        shapes = zip(seat.num_buckets, widths, strict=True)
        tables = [np.empty(shape, np.float32) for shape in shapes]
        self.averages[player].write_strategy([np.arange(len(table)) for table in tables], tables)
        return Play(seat, tables)

    def state(self) -> Arrays:
        return {
            f"{name}{tables.player}/{number}": table.view(np.float32)
            for name, each in (("regrets", self.regrets), ("average", self.averages.values()))
            for tables in each
            for number, (phase, _, table) in enumerate(tables)
            if not _responds(self.job, tables.player, phase)
        }


def training_bytes(game: OrderedGame, counts: Sequence[int]) -> float:
    """Estimate an asymmetric solve from its bucket counts, before those buckets exist."""
    blocks = cut_tree(game.flat_tree)
    hands = ThinDeals(_card_space(game), View.ORDERED, BATCH).most_hands
    opposing = [*(TEXTURES * count for count in counts[:-1]), hands]
    seats = (
        3 * table_bytes(p, blocks, counts) + table_bytes(p, blocks, opposing) for p in range(2)
    )
    return _batch_bytes(blocks, hands) + sum(seats)


def _batch_bytes(blocks: Blocks, hands: int) -> float:
    return hands * (_BYTES_PER_HAND + _EXIT_BYTES * sum(map(len, blocks)))


def _card_space(game: OrderedGame) -> CardSpace:
    if game.num_players() != 2 or not isinstance(game.space, CardSpace):
        raise InputError("pcs-mccfr takes two players, with hole cards and a board. Use es-mccfr.")
    return game.space


def _deals(job: Job) -> ThinDeals:
    return ThinDeals(_card_space(job.game), finest_view(job.seats), BATCH)


def _responds(job: Job, player: int, phase: int) -> bool:
    """In the last phase no card is to come, so a best response on a sampled board is exact."""
    return player not in job.wanted and phase == job.game.space.last


def _row_counts(job: Job) -> list[list[int]]:
    most_hands = _deals(job).most_hands
    return [
        [most_hands if _responds(job, p, phase) else n for phase, n in enumerate(seat.num_buckets)]
        for p, seat in enumerate(job.seats)
    ]
