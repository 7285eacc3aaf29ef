"""What every solver offers to the loop that trains and measures it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from ordered_signals.abstractions.abstraction import Abstraction
from ordered_signals.abstractions.cache import Arrays
from ordered_signals.evaluation.strategy import Play
from ordered_signals.games.game import OrderedGame


@dataclass(frozen=True)
class Job:
    """Solve `game` with these abstractions, and keep the strategies of the players in `wanted`."""

    game: OrderedGame
    seats: Sequence[Abstraction]
    wanted: Sequence[int]
    algorithm: str
    seed: int = 0


class Solver(ABC):
    stride = 1  # iterations that take long enough to be worth a report

    def __init__(self, job: Job) -> None:
        self.job = job

    @abstractmethod
    def iterate(self, iterations: range) -> None:
        """Run these iterations, which count from 1."""

    @abstractmethod
    def play(self, player: int) -> Play:
        """Return a wanted player's average strategy."""

    def state(self) -> Arrays:
        """Return what `restore` needs to resume the solve, or nothing if it cannot."""
        return {}

    def restore(self, state: Arrays) -> None:
        """Raise ValueError or KeyError if the arrays do not fit."""
        for name, array in self.state().items():
            if state[name].shape != array.shape:
                raise ValueError("its tables have the wrong shape")
            array[:] = state[name]
