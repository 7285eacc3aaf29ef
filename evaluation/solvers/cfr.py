"""CFR by any update rule, and CFR-BR, with whole passes and alternating updates."""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from ordered_signals.abstractions.abstraction import Abstraction, finest_view
from ordered_signals.errors import InputError
from ordered_signals.evaluation.engine import (
    BucketOrder,
    Contest,
    Learner,
    Pass,
    Play,
    ResidentGame,
    Role,
    Schedule,
    Seat,
    Tabled,
    follower,
    require_room,
    responder,
    walk,
)
from ordered_signals.evaluation.solvers.base import Job, Solver
from ordered_signals.evaluation.solvers.checkpoint_migration import upgraded
from ordered_signals.evaluation.strategy import unabstracted
from ordered_signals.runtime.compiled import Array
from ordered_signals.storage.store import Arrays


class VectorSolver(Solver):
    """A pass already computes the opponent's reach, so it adds to the opponent's average."""

    inertia = 3.0

    def __init__(self, job: Job, roles: Sequence[Role] = (Role.LEARNS,)) -> None:
        super().__init__(job)
        self.require_room([job], None)
        self.resident = resident = ResidentGame(job.game, finest_view(job.abstractions))
        self.orders = [BucketOrder(resident, *each) for each in enumerate(job.abstractions)]
        self.schedule = Schedule(job.algorithm.rule)
        self.learners = [
            Learner(p, resident.blocks, o.lookups, o.counts, self.schedule, p in job.wanted)
            for p, o in enumerate(self.orders)
        ]
        first, second = self._seats(roles)
        contests = (Contest(first, second), Contest(second, first))
        self.passes = [Pass(contest, resident.blocks) for contest in contests]
        cells = sum(table.size for _, _, table in self.learners[0].weights)
        self.stride = max(1, 20_000 // max(1, cells))
        self.is_threaded = self.stride == 1

    def _seats(self, roles: Sequence[Role]) -> list[Seat]:
        """In the order of their updates."""
        return [Seat(player, roles, learner) for player, learner in enumerate(self.learners)]

    @classmethod
    def in_place_of_exact(cls, job: Job) -> Sequence[Abstraction]:
        """A whole pass never tells symmetric hands apart."""
        return [unabstracted(job.game)] * 2

    @classmethod
    def require_room(cls, jobs: Sequence[Job], within: Abstraction | None) -> None:
        tables = [table for job in jobs for table in job.tables()]
        view = finest_view([within, *(abstraction for _, abstraction, _ in tables)])
        require_room(jobs[0].game, view, tables)

    def start_from(self, player: int, regrets: Sequence[Array]) -> None:
        """A predictive rule keeps the regrets beside what it plays. A user's may keep anything."""
        learner, algorithm = self.learners[player], self.job.algorithm
        for phase, names in enumerate(self.orders[player].names):
            rows = self.inertia * regrets[phase][names]
            learner.weights.assign(phase, rows)
            if algorithm.rule.num_numbers == 2 and not algorithm.is_users:
                learner.memory.assign(phase, rows)

    def _iterate(self, iterations: range) -> None:
        for t in iterations:
            self.schedule.begin(t)
            for each in self.passes:
                walk([each], self.resident.deals)

    def _require_finite(self) -> None:
        """A user's rule may overflow, and a maximum would hide that."""
        tables = self._tables() if self.job.algorithm.is_users else []
        if not all(np.isfinite(table).all() for _, _, table in tables):
            raise InputError(
                f"The numbers of {self.job.algorithm.name} are not finite. Bound them."
            )

    def averaged(self, player: int) -> Seat:
        """Return a wanted player's seat, following the average where it lies."""
        learner = self.learners[player]
        return follower(player, Tabled(learner.lookups, learner.average))

    def _export(self, player: int) -> Play:
        self._require_finite()
        return self.orders[player].play(self.learners[player].average)

    @cached_property
    def _responses(self) -> dict[int, Pass]:
        contests = {p: Contest(responder(1 - p), self.averaged(p)) for p in self.job.wanted}
        return {p: Pass(contest, self.resident.blocks) for p, contest in contests.items()}

    def _best_against(self, player: int, within: Abstraction | None) -> float:
        self._require_finite()
        if within is None:
            return self._responses[player].run(self.resident.deals)
        choices = BucketOrder(self.resident, 1 - player, within).zeros()
        return self.resident.value(responder(1 - player, choices), self.averaged(player))

    def exploitability(self, team: Sequence[Self], within: Abstraction | None) -> float:
        """Measure the averages where they lie, unless `within` tells suits apart."""
        if finest_view([within]) > min(solver.resident.view for solver in team):
            return super().exploitability(team, within)
        return sum(solver._best_against(p, within) for p, solver in enumerate(team)) / 2

    def value(self, team: Sequence[Self]) -> float:
        return self.resident.value(team[0].averaged(0), team[1].averaged(1))

    def _tables(self) -> list[tuple[int, int, Array]]:
        """Return every table, as floats, with its player and phase."""
        kept = [learner.weights for learner in self.learners]
        kept += [self.learners[player].average for player in self.job.wanted]
        if self.schedule.rule.num_numbers > 1:
            kept += [learner.memory for learner in self.learners]
        return [(w.player, phase, table.view(np.float32)) for w in kept for phase, _, table in w]

    def state(self) -> Arrays:
        state = {f"table{number}": table for number, (_, _, table) in enumerate(self._tables())}
        for order in self.orders:
            state |= {f"buckets{order.player}/{p}": names for p, names in enumerate(order.names)}
        return state

    def restore(self, state: Arrays) -> None:
        if "table0" not in state:
            state = upgraded(state, self.orders)
        places = {}
        for order in self.orders:
            for phase, names in enumerate(order.names):
                saved = state[f"buckets{order.player}/{phase}"]
                if not np.array_equal(np.sort(saved), np.sort(names)):
                    raise ValueError("it holds other buckets")
                places[order.player, phase] = np.argsort(saved)[np.argsort(np.argsort(names))]
        for number, (player, phase, table) in enumerate(self._tables()):
            if state[f"table{number}"].shape != table.shape:
                raise ValueError("its tables have the wrong shape")
            table[:] = state[f"table{number}"][places[player, phase]]


class ResponseSolver(VectorSolver):
    """CFR-BR (Johanson et al. 2012): the opponent's table holds a best response, not regrets."""

    is_one_sided = True

    def _seats(self, roles: Sequence[Role]) -> list[Seat]:
        (own,) = self.job.wanted
        return [responder(1 - own, self.learners[1 - own]), Seat(own, roles, self.learners[own])]
