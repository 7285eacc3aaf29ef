"""What every solver offers to the loop that trains and measures it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from ordered_signals.abstractions.abstraction import Abstraction, finest_view
from ordered_signals.errors import InputError
from ordered_signals.evaluation import measures
from ordered_signals.evaluation.engine import CFR, Play, UpdateRule
from ordered_signals.evaluation.strategy import Strategy, unabstracted
from ordered_signals.games.game import OrderedGame
from ordered_signals.runtime.compiled import Array
from ordered_signals.storage.store import Arrays


@dataclass(frozen=True)
class Algorithm:
    """All that a run needs to know of how it solves."""

    name: str
    solver: type["Solver"]
    iterations: int = 300  # by default
    rule: UpdateRule = CFR
    engine: str = "vector"
    sample: int = 0  # where an iteration is one sampled deal: how many are worth a first grade
    is_users: bool = False

    @property
    def identity(self) -> str:
        """A user's name may stand for another rule tomorrow."""
        return f"{self.name} {self.rule.identity}" if self.is_users else self.name


@dataclass(frozen=True)
class Job:
    """Solve `game` with these abstractions, and keep the strategies of the players in `wanted`."""

    game: OrderedGame
    abstractions: Sequence[Abstraction]
    wanted: Sequence[int]
    algorithm: Algorithm
    seed: int = 0

    def tables(self) -> list[tuple[int, Abstraction, int]]:
        """Return each player's abstraction and copies: regrets, and an average with its export."""
        numbers = self.algorithm.rule.num_numbers
        return [
            (p, each, numbers + 2 * (p in self.wanted)) for p, each in enumerate(self.abstractions)
        ]


class Solver(ABC):
    """A run may take a solver per player. So the measures are given `team`: each player's."""

    stride = 1  # iterations that take long enough to be worth a report
    inertia = 0.0  # the scale of starting regrets, in this solver's own units
    is_iterative = True
    is_threaded = False  # its iterations are long, and spent outside Python
    is_one_sided = False  # it finds one player's strategy, whatever the mode
    is_dear_to_grade = False  # it serves games whose grade would outlast the training

    def __init__(self, job: Job) -> None:
        self.job = job
        self._averages: dict[int, Play] = {}

    @classmethod
    def in_place_of_exact(cls, job: Job) -> Sequence[Abstraction]:
        """Return what to solve with, if the job's abstractions lose nothing."""
        return job.abstractions

    @classmethod
    def sparring_sight(cls, job: Job, player: int) -> Abstraction:
        """Return what the opponents of `player` see in asymmetric mode."""
        return unabstracted(job.game, finest_view(job.abstractions))

    @classmethod  # noqa: B027
    def require_room(cls, jobs: Sequence[Job], within: Abstraction | None) -> None:
        """Refuse jobs that do not fit in memory together, before any of them allocates."""

    def start_from(self, player: int, regrets: Sequence[Array]) -> None:
        """Take each phase's `[buckets, columns]` of `starting_regrets`, before any iteration."""
        raise InputError(
            f"{self.job.algorithm.name} on the {self.job.algorithm.engine} engine cannot start "
            "from a strategy. Use a form of CFR on the vector engine, such as dcfr or es-mccfr."
        )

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
