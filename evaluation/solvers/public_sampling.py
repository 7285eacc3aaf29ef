"""Public chance sampling (Johanson et al. 2012): many hands at once, on a few random boards."""

import math
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ordered_signals.abstractions.abstraction import Abstraction, finest_view
from ordered_signals.cards.card_space import CardSpace, with_boards
from ordered_signals.errors import InputError
from ordered_signals.evaluation.engine import (
    Batch,
    Blocks,
    Contest,
    Learner,
    Luck,
    Pass,
    Play,
    Prospects,
    Role,
    Schedule,
    Seat,
    Sparring,
    ThinDeals,
    chained,
    cut_tree,
    in_order,
    table_bytes,
)
from ordered_signals.evaluation.solvers import rules
from ordered_signals.evaluation.solvers.base import Job, Solver, batches_begun
from ordered_signals.evaluation.solvers.finer_opponent import (
    finer_opponent,
    most_buckets,
    rows_by_texture,
)
from ordered_signals.games.game import OrderedGame
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.memory import require_memory
from ordered_signals.runtime.threads import num_threads, thread_map
from ordered_signals.space import View
from ordered_signals.storage.store import Arrays

BATCH = 1 << 14  # hands of the last phase
_BYTES_PER_HAND, _EXIT_BYTES = 4000, 96
_YOUNG_HANDS, _THIN_HANDS = 250, 2500  # per bucket or board
_LEAST_YOUNG = 500_000  # hands in all
_MOST_DEALERS = 8  # threads that each deal a batch ahead


class _Pace(NamedTuple):
    """Each field is a number of batches. A symmetric solve never changes its pace."""

    young: float = math.inf
    by_buckets: float = math.inf  # after which each has come often enough for thicker boards
    by_boards: float = math.inf

    @classmethod
    def of(cls, job: Job) -> "_Pace":
        if len(job.wanted) == 2:
            return cls()
        space, (own,) = _card_space(job.game), job.wanted
        boards = space.numbering(space.last, View.ORDERED).board_index.size
        buckets = job.abstractions[own].num_buckets[-1]
        young = max(_YOUNG_HANDS * min(buckets, boards), _LEAST_YOUNG)
        return cls(young / BATCH, _THIN_HANDS * buckets / BATCH, _THIN_HANDS * boards / BATCH)

    def age(self, number: int) -> float:
        return max(1.0, number / self.young)

    def weight(self, number: int) -> float:
        """It stops growing against a responder, who pounces on every swing of the regrets."""
        return min(number + 1, self.young)

    def thickness(self, number: int) -> float:
        """A responder gains from knowing which hands were kept. But fewer boards are noisier."""
        return max(1.0, math.sqrt(number / self.by_buckets), number / self.by_boards)


class _Dealt(NamedTuple):
    batches: Sequence[Batch]
    luck: Sequence[Luck]
    rng: np.random.Generator


class PublicSampler(Solver):
    """As in the other samplers, an iteration deals one hand to each player. They run in batches,
    which count as `_Pace` says.

    Each batch's boards follow from the seed and its number, so a resumed solve is the same.
    """

    stride = BATCH
    inertia = 5.0
    is_threaded = is_dear_to_grade = True

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.blocks, self.deals = cut_tree(job.game.flat_tree), _deals(job)
        self.learners, self.seats = [], []
        self._pace = _Pace.of(job)
        self.schedule = Schedule(job.algorithm.rule if len(job.wanted) == 2 else rules.MELLOWING)
        for player, counts in enumerate(_row_counts(job)):
            roles, tables = _roles(job, player), job.abstractions[player].tables
            lookups = [in_order if roles[t.phase] is Role.RESPONDS else t.lookup for t in tables]
            learner = Learner(
                player, self.blocks, lookups, counts, self.schedule, player in job.wanted
            )
            self.learners.append(learner)
            self.seats.append(Seat(player, roles, learner))
        self._sparring = None
        if len(job.wanted) == 1:
            contest = Contest(self.seats[job.wanted[0]], self.seats[1 - job.wanted[0]])
            prospects = Prospects(_card_space(job.game))
            self._sparring = Sparring(contest, job.game.flat_tree, self.blocks, prospects)

    @classmethod
    def sparring_sight(cls, job: Job, player: int) -> Abstraction:
        return finer_opponent(_card_space(job.game), job.abstractions[player])

    @classmethod
    def require_room(cls, jobs: Sequence[Job], within: Abstraction | None) -> None:
        blocks = cut_tree(jobs[0].game.flat_tree)
        needed = _batch_bytes(blocks, _deals(jobs[0]).most_hands)
        for job in jobs:
            for (player, _, copies), counts in zip(job.tables(), _row_counts(job), strict=True):
                needed += copies * table_bytes(player, blocks, counts)
        require_memory(needed, "Public chance sampling", "Use fewer buckets or fewer bet sizes.")

    def start_from(self, player: int, regrets: Sequence[Array]) -> None:
        for phase, rows in enumerate(regrets):
            if self.seats[player].role(phase) is Role.LEARNS:
                self.learners[player].weights.assign(phase, self.inertia * rows)

    def _iterate(self, iterations: range) -> None:
        # Each player has its own boards, or the second would meet a strategy that has seen them.
        turns = ((n, p) for n in batches_begun(iterations, BATCH) for p in self.job.wanted)
        while coming := list(islice(turns, min(num_threads(), _MOST_DEALERS))):
            for (number, player), dealt in zip(coming, thread_map(self._deal, coming), strict=True):
                self.schedule.begin(self._pace.age(number))
                weight = self._pace.weight(number)
                if self._sparring is None:
                    contest = Contest(self.seats[player], self.seats[1 - player])
                    Pass(contest, self.blocks, np.full((2, 1), weight)).run(chained(dealt.batches))
                else:
                    self._sparring.run(dealt.batches, dealt.luck, weight, dealt.rng)

    def _deal(self, turn: tuple[int, int]) -> _Dealt:
        """Look the hands up too, while the other threads deal."""
        rng = np.random.default_rng([self.job.seed, *turn])
        batches = self.deals.deal(rng, self._pace.thickness(turn[0]))
        for batch in batches:
            for player, learner in enumerate(self.learners):
                learner.rows(batch, player, self.blocks).placement.deposits  # noqa: B018
        return _Dealt(batches, [] if self._sparring is None else self._sparring.luck(batches), rng)

    def _export(self, player: int) -> Play:
        abstraction, widths = self.job.abstractions[player], self.job.game.flat_tree.columns[player]
        shapes = zip(abstraction.num_buckets, widths, strict=True)
        tables = [np.empty(shape, np.float32) for shape in shapes]
        names = [np.arange(len(table) if table.size else 0) for table in tables]
        self.learners[player].average.write_strategy(names, tables)
        return Play(abstraction, tables)

    def restore(self, state: Arrays) -> None:
        """Release b7d5ac6 kept no baselines, and always split the opponent by texture."""
        state, job = self._baselines() | state, self.job
        for player in {0, 1} - {*job.wanted}:
            for number, (phase, _, table) in enumerate(self.learners[player].weights):
                name = f"regrets{player}/{number}"
                if name in state and len(state[name]) != len(table):
                    own = job.abstractions[1 - player].tables[phase]
                    rows = rows_by_texture(_card_space(job.game), own)
                    state[name] = state[name][rows]
        super().restore(state)

    def state(self) -> Arrays:
        kept = [("regrets", learner.weights) for learner in self.learners]
        kept += [("average", self.learners[player].average) for player in self.job.wanted]
        return self._baselines() | {
            f"{name}{weights.player}/{number}": table.view(np.float32)
            for name, weights in kept
            for number, (phase, _, table) in enumerate(weights)
            if self.seats[weights.player].role(phase) is Role.LEARNS
        }

    def _baselines(self) -> Arrays:
        by_traverser = [] if self._sparring is None else self._sparring.baselines
        return {
            f"baseline{traverser}/{phase}": baseline.arrays
            for traverser, by_phase in enumerate(by_traverser)
            for phase, baseline in enumerate(by_phase)
        }


def training_bytes(game: OrderedGame, counts: Sequence[int]) -> float:
    """Estimate an asymmetric solve from its bucket counts, before those buckets exist."""
    blocks = cut_tree(game.flat_tree)
    hands = ThinDeals(_card_space(game), View.ORDERED, BATCH).most_hands
    opposing = [*map(most_buckets, counts[:-1]), hands]
    sizes = (3 * table_bytes(p, blocks, counts) + table_bytes(p, blocks, opposing) for p in (0, 1))
    return _batch_bytes(blocks, hands) + sum(sizes)


def _batch_bytes(blocks: Blocks, hands: int) -> float:
    return hands * (_BYTES_PER_HAND + _EXIT_BYTES * sum(map(len, blocks)))


def _card_space(game: OrderedGame) -> CardSpace:
    if game.is_spot:
        raise InputError("pcs-mccfr samples a whole game's boards. A spot takes dcfr, or es-mccfr.")
    if game.num_players() != 2 or not game.space.has_boards:
        raise InputError("pcs-mccfr takes two players, with hole cards and a board. Use es-mccfr.")
    return with_boards(game.space)


def _deals(job: Job) -> ThinDeals:
    return ThinDeals(_card_space(job.game), finest_view(job.abstractions), BATCH)


def _roles(job: Job, player: int) -> list[Role]:
    """In the last phase no card is to come, so a best response on a sampled board is exact."""
    last = Role.LEARNS if player in job.wanted else Role.RESPONDS
    return [*[Role.LEARNS] * job.game.space.last, last]


def _row_counts(job: Job) -> list[list[int]]:
    most_hands = _deals(job).most_hands
    return [
        [*each.num_buckets[:-1], each.num_buckets[-1] if p in job.wanted else most_hands]
        for p, each in enumerate(job.abstractions)
    ]
