"""The solvers of one run, and the strategy that they make together."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

from ordered_signals.abstractions.abstracted_game import content_name
from ordered_signals.abstractions.abstraction import Abstraction
from ordered_signals.evaluation.runs.choice import solver_class
from ordered_signals.evaluation.solvers.base import Job, Solver
from ordered_signals.evaluation.strategy import Strategy
from ordered_signals.games.game import OrderedGame
from ordered_signals.storage.cache import Arrays


class Training:
    """Symmetric: one solve with every seat abstracted. Asymmetric: one solve per seat against
    unabstracted opponents, of which only the abstracted seats are kept."""

    def __init__(
        self,
        game: OrderedGame,
        seats: Sequence[Abstraction],
        mode: str,
        engine: str,
        algorithm: str,
        seed: int = 0,
        within: Abstraction | None = None,
    ) -> None:
        self.game, self.seats, self.mode, self.within = game, seats, mode, within
        self.algorithm, self.name = algorithm, f"{seats_name(seats)}, {mode}"
        self._settings = (mode, engine, algorithm, seed)
        self._identities: dict[str, str] = {}
        kind, players = solver_class(game, engine, algorithm), range(game.num_players())
        is_exact = all(seat.is_exact for seat in seats)
        if is_exact:
            seats = kind.exact_seats(game, seats)
        jobs = [Job(game, seats, players, algorithm, seed)]
        if algorithm == "cfr-br" or (mode == "asymmetric" and not is_exact):
            jobs = [_asymmetric(kind, jobs[0], player) for player in players]
        kind.require_room(jobs, within)
        self.solvers = [kind(job) for job in jobs]
        self._team = [self.solvers[player % len(jobs)] for player in players]
        self.stride = self.solvers[0].stride

    @property
    def seat_buckets(self) -> tuple[tuple[int, ...], ...]:
        return tuple(seat.num_buckets for seat in self.seats)

    @property
    def buckets(self) -> tuple[int, ...]:
        """The most that a seat has, in each phase."""
        return tuple(map(max, zip(*self.seat_buckets, strict=True)))

    def iterate(self, iterations: range) -> None:
        for solver in self.solvers:
            solver.iterate(iterations)

    def strategy(self) -> Strategy:
        return self.solvers[0].strategy(self._team)

    def exploitability(self) -> float:
        return self.solvers[0].exploitability(self._team, self.within)

    def value(self) -> float:
        return self.solvers[0].value(self._team)

    def state(self) -> Arrays:
        states = enumerate(solver.state() for solver in self.solvers)
        return {f"{n}/{name}": array for n, state in states for name, array in state.items()}

    def restore(self, state: Arrays) -> None:
        for number, solver in enumerate(self.solvers):
            prefix = f"{number}/"
            own = {k.removeprefix(prefix): v for k, v in state.items() if k.startswith(prefix)}
            solver.restore(own)

    def identity(self, layout: int = 2) -> str:
        """Equal for runs that take the same steps. Layout 1 knew a custom game by its name."""
        rules = self.game.space.name if layout == 1 else self.game.space.fingerprint
        if rules not in self._identities:
            seats = [content_name(each, rules) for each in (*self.seats, self.within) if each]
            described = f"{self._settings} {seats} {self.game.flat_tree.identity}"
            self._identities[rules] = hashlib.sha256(described.encode()).hexdigest()[:32]
        return self._identities[rules]


def seats_name(seats: Sequence[Abstraction]) -> str:
    specs = [seat.spec for seat in seats]
    return specs[0] if len(set(specs)) == 1 else ";".join(specs)


def _asymmetric(kind: type[Solver], job: Job, player: int) -> Job:
    sight = kind.sparring_seat(job, player)
    seats = [seat if p == player else sight for p, seat in enumerate(job.seats)]
    return replace(job, seats=seats, wanted=[player])
