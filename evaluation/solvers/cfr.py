"""CFR, CFR+, discounted CFR and CFR-BR on the vector engine, with alternating updates."""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from ordered_signals.abstractions.abstraction import Abstraction, finest_view
from ordered_signals.evaluation.solvers.base import Job, Solver
from ordered_signals.evaluation.solvers.checkpoint_migration import upgraded
from ordered_signals.evaluation.strategy import Play, unabstracted
from ordered_signals.evaluation.vector.regret_matching import Discount
from ordered_signals.evaluation.vector.resident import (
    ResidentGame,
    Seat,
    Traversal,
    best_response_to,
    best_value,
    require_room,
)
from ordered_signals.evaluation.vector.traversal import Task
from ordered_signals.games.game import OrderedGame
from ordered_signals.runtime.compiled import Array
from ordered_signals.storage.cache import Arrays

_USUAL_ITERATIONS = 300  # not the run's own, so that a resumed solve rounds as a whole one does


def discount(algorithm: str, t: int) -> Discount:
    if algorithm == "cfr":
        return Discount()
    if algorithm == "cfr+":
        return Discount(1.0, 0.0, float(t))
    return Discount(t**1.5 / (t**1.5 + 1), 0.5, float(t * t))  # Brown and Sandholm's (1.5, 0, 2)


class VectorSolver(Solver):
    """A traversal already computes the opponent's reach, so it adds to the opponent's average."""

    def __init__(self, job: Job, first_phase: int = 0) -> None:
        super().__init__(job)
        view, self.first_phase = finest_view(job.seats), first_phase
        self.require_room([job], None)
        self.resident = ResidentGame(job.game, view, _USUAL_ITERATIONS)
        self.seats = seats = [Seat(self.resident, p, seat) for p, seat in enumerate(job.seats)]
        self.regrets = regrets = [seat.zeros() for seat in seats]
        self.averages = {player: seats[player].zeros() for player in job.wanted}
        tasks = [
            Task(regrets[1 - p], regrets[p], regrets[p], self.averages.get(1 - p)) for p in range(2)
        ]
        if job.algorithm == "cfr-br":  # the opponent's table holds a best response, not regrets
            (own,) = job.wanted
            response = Task(regrets[own], output=regrets[1 - own], average=self.averages[own])
            tasks = [response, tasks[own]]
        self.traversals = [Traversal(t, seats[t.traverser], seats[1 - t.traverser]) for t in tasks]
        self.total_weight = 0.0  # of the iterations run here, in the averages
        self.stride = max(1, 20_000 // max(1, sum(table.size for _, _, table in regrets[0])))

    @classmethod
    def exact_seats(cls, game: OrderedGame, seats: Sequence[Abstraction]) -> Sequence[Abstraction]:
        """A full traversal never tells symmetric hands apart."""
        return [unabstracted(game)] * 2

    @classmethod
    def require_room(cls, jobs: Sequence[Job], within: Abstraction | None) -> None:
        tables = [table for job in jobs for table in job.tables()]
        view = finest_view([within, *(seat for _, seat, _ in tables)])
        require_room(jobs[0].game, view, tables)

    def _iterate(self, iterations: range) -> None:
        for t in iterations:
            factors = discount(self.job.algorithm, t)
            self.total_weight += factors.weight
            for traversal in self.traversals:
                traversal.run(factors, self.first_phase)

    def _export(self, player: int) -> Play:
        return self.seats[player].play(self.averages[player])

    @cached_property
    def _responses(self) -> dict[int, Traversal]:
        return {p: best_response_to(self.seats[p], own) for p, own in self.averages.items()}

    def exploitability(self, team: Sequence[Self], within: Abstraction | None) -> float:
        """Measure the averages where they lie, unless `within` tells suits apart."""
        if finest_view([within]) > min(solver.resident.view for solver in team):
            return super().exploitability(team, within)
        if within is None:
            return sum(solver._responses[p].run() for p, solver in enumerate(team)) / 2
        values = (best_value(s.seats[p], s.averages[p], within) for p, s in enumerate(team))
        return sum(values) / 2

    def value(self, team: Sequence[Self]) -> float:
        first, second = team
        task = Task(second.averages[1], own=first.averages[0])
        return Traversal(task, first.seats[0], second.seats[1]).run()

    def _tables(self) -> list[tuple[int, int, Array]]:
        """Return every table, as floats, with its player and phase."""
        return [
            (tables.player, phase, table.view(np.float32))
            for tables in (*self.regrets, *self.averages.values())
            for phase, _, table in tables
        ]

    def state(self) -> Arrays:
        state = {f"table{number}": table for number, (_, _, table) in enumerate(self._tables())}
        for seat in self.seats:
            state |= {f"buckets{seat.player}/{p}": names for p, names in enumerate(seat.names)}
        return state

    def restore(self, state: Arrays) -> None:
        if "table0" not in state:
            state = upgraded(state, self.seats)
        places = {}
        for seat in self.seats:
            for phase, names in enumerate(seat.names):
                saved = state[f"buckets{seat.player}/{phase}"]
                if not np.array_equal(np.sort(saved), np.sort(names)):
                    raise ValueError("it holds other buckets")
                places[seat.player, phase] = np.argsort(saved)[np.argsort(np.argsort(names))]
        for number, (player, phase, table) in enumerate(self._tables()):
            if state[f"table{number}"].shape != table.shape:
                raise ValueError("its tables have the wrong shape")
            table[:] = state[f"table{number}"][places[player, phase]]
