"""What every solver offers to the loop that trains and measures it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from ordered_signals.abstractions.abstraction import Abstraction, finest_view
from ordered_signals.evaluation import measures
from ordered_signals.evaluation.strategy import Play, Strategy, unabstracted
from ordered_signals.games.game import OrderedGame
from ordered_signals.storage.cache import Arrays


@dataclass(frozen=True)
class Job:
    """Solve `game` with these abstractions, and keep the strategies of the players in `wanted`."""

    game: OrderedGame
    seats: Sequence[Abstraction]
    wanted: Sequence[int]
    algorithm: str
    seed: int = 0

    def tables(self) -> list[tuple[int, Abstraction, int]]:
        """Return each player's abstraction and copies: regrets, and an average with its export."""
        return [(p, seat, 3 if p in self.wanted else 1) for p, seat in enumerate(self.seats)]


class Solver(ABC):
    """A run may take a solver per player. So the measures are given `team`: each player's."""

    stride = 1  # iterations that take long enough to be worth a report

    def __init__(self, job: Job) -> None:
        self.job = job
        self._averages: dict[int, Play] = {}

    @classmethod
    def exact_seats(cls, game: OrderedGame, seats: Sequence[Abstraction]) -> Sequence[Abstraction]:
        """Return what to solve with, in place of abstractions that lose nothing."""
        return seats

    @classmethod
    def sparring_seat(cls, job: Job, player: int) -> Abstraction:
        """Return what the opponents of `player` see in asymmetric mode."""
        return unabstracted(job.game, finest_view(job.seats))

    @classmethod  # noqa: B027
    def require_room(cls, jobs: Sequence[Job], within: Abstraction | None) -> None:
        """Refuse jobs that do not fit in memory together, before any of them allocates."""

    def iterate(self, iterations: range) -> None:
        """Run these iterations, which count from 1."""
        self._averages.clear()
        self._iterate(iterations)

    def play(self, player: int) -> Play:
        """Return a wanted player's average strategy."""
        if player not in self._averages:
            self._averages[player] = self._export(player)
        return self._averages[player]

    @abstractmethod
    def _iterate(self, iterations: range) -> None: ...

    @abstractmethod
    def _export(self, player: int) -> Play: ...

    def strategy(self, team: Sequence[Self]) -> Strategy:
        return Strategy(self.job.game, [solver.play(p) for p, solver in enumerate(team)])

    def exploitability(self, team: Sequence[Self], within: Abstraction | None) -> float:
        return measures.exploitability(self.job.game, self.strategy(team), reference=within)

    def value(self, team: Sequence[Self]) -> float:
        """Return player 0's."""
        return measures.expected_value(self.job.game, self.strategy(team))

    def state(self) -> Arrays:
        """Return what `restore` needs to resume the solve, or nothing if it cannot."""
        return {}

    def restore(self, state: Arrays) -> None:
        """Raise ValueError or KeyError if the arrays do not fit."""
        for name, array in self.state().items():
            if state[name].shape != array.shape:
                raise ValueError("its tables have the wrong shape")
            array[:] = state[name]


def batches_begun(iterations: range, size: int) -> range:
    """Return the batches, from 0, whose first iteration is among these."""
    return range(-(-(iterations.start - 1) // size), -(-(iterations.stop - 1) // size))
