"""The solvers of one run, and the strategy that they make together."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

from ordered_signals.abstractions.abstracted_game import content_name
from ordered_signals.abstractions.abstraction import Abstraction, finest_view
from ordered_signals.errors import InputError, require_choice
from ordered_signals.evaluation.openspiel_judge import require_enumerable
from ordered_signals.evaluation.solvers import openspiel
from ordered_signals.evaluation.solvers.base import Job, Solver
from ordered_signals.evaluation.solvers.cfr import VectorSolver
from ordered_signals.evaluation.solvers.linear_program import LinearProgram
from ordered_signals.evaluation.solvers.mccfr import SampledSolver
from ordered_signals.evaluation.strategy import Strategy, unabstracted
from ordered_signals.evaluation.vector.resident import require_room
from ordered_signals.games.game import OrderedGame
from ordered_signals.space import View
from ordered_signals.storage.cache import Arrays

MODES = ("symmetric", "asymmetric")
SOLVERS: dict[str, dict[str, type[Solver]]] = {
    "vector": {
        **dict.fromkeys(("dcfr", "cfr", "cfr+", "cfr-br"), VectorSolver),
        **dict.fromkeys(("cs-mccfr", "es-mccfr"), SampledSolver),
        "lp": LinearProgram,
    },
    "openspiel": dict.fromkeys(("cfr+", *openspiel.SOLVERS), openspiel.OpenSpielSolver),
}


def choose(game: OrderedGame, engine: str, algorithm: str | None) -> tuple[str, str]:
    """Resolve `auto` and the default algorithm, which is the engine's quickest."""
    require_choice("engine", engine, ("auto", *SOLVERS))
    algorithm = "es-mccfr" if algorithm == "mccfr" else algorithm
    if algorithm is not None:
        require_choice("algorithm", algorithm, {name for each in SOLVERS.values() for name in each})
    if engine == "auto":
        fits = game.num_players() == 2 and algorithm in (None, *SOLVERS["vector"])
        engine = "vector" if fits else "openspiel"
    if algorithm is not None and algorithm not in SOLVERS[engine]:
        raise InputError(
            f"The {engine} engine, which this run needs, has no {algorithm}. "
            f"It has {', '.join(SOLVERS[engine])}."
        )
    return engine, algorithm or next(iter(SOLVERS[engine]))


def require_feasible(game: OrderedGame, engine: str, mode: str) -> None:
    """Refuse a game that the engine cannot measure, before any abstraction is built."""
    if engine == "openspiel":
        require_enumerable(game, 2 if mode == "symmetric" else 1 + game.num_players())
    else:
        require_room(game, View.ORDERED, [])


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
        self._settings = (mode, engine, algorithm, seed)
        self._identities: dict[str, str] = {}
        kind, players = SOLVERS[engine][algorithm], range(game.num_players())
        is_exact = all(seat.is_exact for seat in seats)
        if is_exact:
            seats = kind.exact_seats(game, seats)
        jobs = [Job(game, seats, players, algorithm, seed)]
        if algorithm == "cfr-br" or (mode == "asymmetric" and not is_exact):
            jobs = [_against_the_unabstracted(jobs[0], player) for player in players]
        kind.require_room(jobs, within)
        self.solvers = [kind(job) for job in jobs]
        self._team = [self.solvers[player % len(jobs)] for player in players]
        self.stride = self.solvers[0].stride

    @property
    def buckets(self) -> tuple[int, ...]:
        """The most that a seat has, in each phase."""
        counts = zip(*(seat.num_buckets for seat in self.seats), strict=True)
        return tuple(map(max, counts))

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
            described = f"{self._settings} {seats} {self.game.flat_tree.fingerprint}"
            self._identities[rules] = hashlib.sha256(described.encode()).hexdigest()[:32]
        return self._identities[rules]


def _against_the_unabstracted(job: Job, player: int) -> Job:
    sight = unabstracted(job.game, finest_view(job.seats))
    seats = [seat if p == player else sight for p, seat in enumerate(job.seats)]
    return replace(job, seats=seats, wanted=[player])
