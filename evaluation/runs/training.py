"""The solvers of one run, and the strategy that they make together."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

from ordered_signals.abstractions.abstracted_game import content_name
from ordered_signals.abstractions.abstraction import Abstraction
from ordered_signals.evaluation.engine import Stored
from ordered_signals.evaluation.solvers.base import Algorithm, Job
from ordered_signals.evaluation.solvers.warm_start import starting_regrets
from ordered_signals.evaluation.strategy import Strategy
from ordered_signals.games.game import OrderedGame
from ordered_signals.runtime.threads import num_threads, thread_map
from ordered_signals.storage.store import Arrays


class Training:
    """Symmetric: one solve with every seat abstracted. Asymmetric: one solve per seat against
    unabstracted opponents, of which only the abstracted seats are kept."""

    def __init__(
        self,
        game: OrderedGame,
        abstractions: Sequence[Abstraction],
        mode: str,
        algorithm: Algorithm,
        seed: int = 0,
        within: Abstraction | None = None,
        start: Strategy | None = None,
    ) -> None:
        self.game, self.abstractions, self.mode, self.within = game, abstractions, mode, within
        self.algorithm, self.name = algorithm, f"{joint_spec(abstractions)}, {mode}"
        self._settings: tuple[object, ...] = (mode, algorithm.engine, algorithm.identity, seed)
        self._identities: dict[str, str] = {}
        kind, players = algorithm.solver, range(game.num_players())
        job = Job(game, abstractions, players, algorithm, seed)
        if is_exact := all(each.is_exact for each in abstractions):
            job = replace(job, abstractions=kind.in_place_of_exact(job))
        jobs = [job]
        if kind.is_one_sided or (mode == "asymmetric" and not is_exact):
            jobs = [_asymmetric(job, player) for player in players]
        kind.require_room(jobs, within)
        self.solvers = [kind(job) for job in jobs]
        self._team = [self.solvers[player % len(jobs)] for player in players]
        self.stride = self.solvers[0].stride
        if start is not None:
            self._start_from(start)

    def _start_from(self, start: Strategy) -> None:
        self._settings += tuple(Stored(play).identity for play in start.plays)
        for solver in self.solvers:
            for player, seat in enumerate(solver.job.abstractions):
                solver.start_from(player, starting_regrets(self.game, start.plays, player, seat))

    @property
    def seat_buckets(self) -> tuple[tuple[int, ...], ...]:
        return tuple(each.num_buckets for each in self.abstractions)

    @property
    def buckets(self) -> tuple[int, ...]:
        """The most that a seat has, in each phase."""
        return tuple(map(max, zip(*self.seat_buckets, strict=True)))

    def iterate(self, iterations: range) -> None:
        """With a thread for each solver, none ever waits for another within an iteration."""
        is_even = num_threads() == len(self.solvers) and self.solvers[0].is_threaded
        for team in [self.solvers] if is_even else [[solver] for solver in self.solvers]:
            thread_map(lambda solver: solver.iterate(iterations), team)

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
            names = [
                content_name(each, rules) for each in (*self.abstractions, self.within) if each
            ]
            described = f"{self._settings} {names} {self.game.flat_tree.identity}"
            self._identities[rules] = hashlib.sha256(described.encode()).hexdigest()[:32]
        return self._identities[rules]


def joint_spec(abstractions: Sequence[Abstraction]) -> str:
    specs = [each.spec for each in abstractions]
    return specs[0] if len(set(specs)) == 1 else ";".join(specs)


def _asymmetric(job: Job, player: int) -> Job:
    sight = job.algorithm.solver.sparring_sight(job, player)
    abstractions = [each if p == player else sight for p, each in enumerate(job.abstractions)]
    return replace(job, abstractions=abstractions, wanted=[player])
