"""The `openspiel` engine: OpenSpiel's own solvers, on our abstracted games."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Self

import pyspiel

from ordered_signals.abstractions.abstracted_game import nested, seats_string
from ordered_signals.abstractions.abstraction import Abstraction
from ordered_signals.evaluation.engine import Play
from ordered_signals.evaluation.openspiel_judge import Judge, cached_tree
from ordered_signals.evaluation.policies.tabulate import tabulate_seat
from ordered_signals.evaluation.solvers.base import Job, Solver


def _discounted(game: Any, seed: int) -> Any:
    from open_spiel.python.algorithms.discounted_cfr import DCFRSolver

    return DCFRSolver(game)


SOLVERS: dict[str, Callable[[Any, int], Any]] = {
    "cfr": lambda game, seed: pyspiel.CFRSolver(game),
    "cfr+": lambda game, seed: pyspiel.CFRPlusSolver(game),
    "dcfr": _discounted,
    "es-mccfr": lambda game, seed: pyspiel.ExternalSamplingMCCFRSolver(game, seed),
    "os-mccfr": lambda game, seed: pyspiel.OutcomeSamplingMCCFRSolver(game, seed=seed),
}


class OpenSpielSolver(Solver):
    def __init__(self, job: Job) -> None:
        super().__init__(job)
        params = nested(job.game) | {"abstraction": seats_string(job.abstractions, persist=False)}
        self.abstracted = pyspiel.load_game("ordered_abstracted", params)
        self.cached = cached_tree(nested(self.abstracted))
        self.solver = SOLVERS[job.algorithm.name](self.cached, job.seed)
        self.stride = 100 if job.algorithm.sample else 1

    def _iterate(self, iterations: range) -> None:
        step = getattr(self.solver, "run_iteration", None) or self.solver.evaluate_and_update_policy
        for _ in iterations:
            step()

    def _export(self, player: int) -> Play:
        """The C++ average policy points into its solver, so copy it while that lives."""
        policy, abstraction = self.solver.average_policy(), self.job.abstractions[player]
        return tabulate_seat(self.abstracted, policy, abstraction, player)

    @cached_property
    def _judge(self) -> Judge:
        return Judge(self.job.game)

    def exploitability(self, team: Sequence[Self], within: Abstraction | None) -> float:
        if within is not None:
            return super().exploitability(team, within)
        return self._judge.exploitability(self.strategy(team))

    def value(self, team: Sequence[Self]) -> float:
        return self._judge.value(self.strategy(team))
