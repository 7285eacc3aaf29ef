"""The solvers of one run, and the strategy that they make together."""

import hashlib
from collections.abc import Sequence
from functools import cached_property

from ordered_signals.abstractions.abstracted_game import content_name
from ordered_signals.abstractions.abstraction import Abstraction, finest_view
from ordered_signals.abstractions.cache import Arrays
from ordered_signals.errors import InputError, require_choice
from ordered_signals.evaluation import measures, openspiel
from ordered_signals.evaluation.linear_program import LinearProgram
from ordered_signals.evaluation.sampling import SampledSolver
from ordered_signals.evaluation.solver import Job, Solver
from ordered_signals.evaluation.strategy import Strategy, unabstracted
from ordered_signals.evaluation.vector.cfr import VectorSolver
from ordered_signals.evaluation.vector.resident import Seat, Traversal, best_value, require_room
from ordered_signals.evaluation.vector.tables import Tables
from ordered_signals.evaluation.vector.traversal import Task
from ordered_signals.games.game import OrderedGame
from ordered_signals.space import View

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
        openspiel.require_enumerable(game, 2 if mode == "symmetric" else 1 + game.num_players())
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
        self.game, self.engine, self.algorithm, self.within = game, engine, algorithm, within
        self.seats, self._settings = seats, (mode, engine, algorithm, seed)
        self.mode = mode
        self._identities: dict[str, str] = {}
        players = range(game.num_players())
        is_exact = all(seat.is_exact for seat in seats)
        if is_exact and SOLVERS[engine][algorithm] is VectorSolver:
            seats = [unabstracted(game)] * 2  # a full walk never tells symmetric hands apart
        jobs = [Job(game, seats, players, algorithm, seed)]
        if algorithm == "cfr-br" or (mode == "asymmetric" and not is_exact):
            sight = unabstracted(game, finest_view(list(seats)))
            jobs = [
                Job(
                    game, [seats[p] if p == own else sight for p in players], [own], algorithm, seed
                )
                for own in players
            ]
        if SOLVERS[engine][algorithm] is VectorSolver:
            tables = [(p, j.seats[p], 3 if p in j.wanted else 1) for j in jobs for p in range(2)]
            require_room(game, finest_view([*seats, within]), tables)
        self.solvers = [SOLVERS[engine][algorithm](job) for job in jobs]
        self.stride = self.solvers[0].stride

    def iterate(self, iterations: range) -> None:
        for solver in self.solvers:
            solver.iterate(iterations)

    def _solver(self, player: int) -> Solver:
        return self.solvers[player % len(self.solvers)]

    def strategy(self) -> Strategy:
        players = range(self.game.num_players())
        return Strategy(self.game, [self._solver(player).play(player) for player in players])

    @cached_property
    def _judge(self) -> openspiel.Judge:
        return openspiel.Judge(self.game)

    def _resident(self, player: int) -> tuple[Seat, Tables] | None:
        """Return a player's average where it lies, if the engine can measure it there."""
        solver = self._solver(player)
        if not isinstance(solver, VectorSolver):
            return None
        fits = finest_view([self.within]) <= solver.resident.view
        return (solver.seats[player], solver.averages[player]) if fits else None

    def exploitability(self) -> float:
        if self.engine == "openspiel" and self.within is None:
            return self._judge.exploitability(self.strategy())
        if (first := self._resident(0)) and (second := self._resident(1)):
            return (best_value(*first, self.within) + best_value(*second, self.within)) / 2
        return measures.exploitability(self.game, self.strategy(), reference=self.within)

    def value(self) -> float:
        if self.engine == "openspiel":
            return self._judge.value(self.strategy())
        if (first := self._resident(0)) and (second := self._resident(1)):
            return Traversal(Task(second[1], own=first[1]), first[0], second[0]).run()
        return measures.expected_value(self.game, self.strategy())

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
