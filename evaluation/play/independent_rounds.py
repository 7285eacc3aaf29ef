"""Shi and Littman's independent betting rounds (their Section 4)."""

from typing import Any

from ordered_signals.abstractions.abstraction import Abstraction
from ordered_signals.abstractions.build import Source, build_abstraction, real_game
from ordered_signals.errors import whole_number
from ordered_signals.evaluation.engine import Play, Role
from ordered_signals.evaluation.runs.choice import require_feasible
from ordered_signals.evaluation.solvers.base import Job
from ordered_signals.evaluation.solvers.catalogue import DCFR
from ordered_signals.evaluation.solvers.cfr import VectorSolver
from ordered_signals.evaluation.strategy import Strategy
from ordered_signals.runtime.progress import reporter


def independent_rounds(
    game: Any, abstraction: Source = "lossless", iterations: int = 300
) -> Strategy:
    """Solve each phase in a game of its own, and keep only that phase's play (Shi and Littman).

    There, later cards come after all the betting, and earlier betting says nothing about hands.

    Args:
        game: A two-player game, or its name.
        abstraction: What `build_abstraction` takes.
        iterations: Of discounted CFR, per phase.

    Raises:
        InputError: An argument is unknown, or does not suit the game.
        TooLargeError: The job does not fit in memory. The message has the estimate.
    """
    game = real_game(game)
    iterations = whole_number("iterations", iterations, 1)
    require_feasible(game, "vector", "symmetric")
    whole = build_abstraction(game, abstraction)
    plays = [Play(whole, []), Play(whole, [])]
    with reporter().task("Independent rounds", len(whole.tables)) as advance:
        for phase, table in enumerate(whole.tables):
            # A table reads its own phase's prefix of a later key, so later cards go unseen.
            # Earlier phases are never updated, so every hand reaches this one alike.
            tables = [*whole.tables[:phase], *[table] * (len(whole.tables) - phase)]
            job = Job(game, [Abstraction(game, tables, whole.spec)] * 2, (0, 1), DCFR)
            solver = VectorSolver(job, [*[Role.FOLLOWS] * phase, Role.LEARNS])
            solver.iterate(range(1, iterations + 1))
            for player, play in enumerate(plays):
                play.tables.append(solver.play(player).tables[phase])
            advance(1)
    return Strategy(game, plays)
