"""Solves that several experiments share. Each is cached, so an interrupted experiment resumes."""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ordered_signals.abstractions.abstracted_game import Seats, seat_abstractions, seats_string
from ordered_signals.abstractions.abstraction import Abstraction
from ordered_signals.evaluation.evaluate import evaluate, solve
from ordered_signals.evaluation.experiments.scores import Score
from ordered_signals.evaluation.policies.resolving import resolving
from ordered_signals.evaluation.strategy import Strategy
from ordered_signals.games.game import OrderedGame
from ordered_signals.storage.cache import cached
from ordered_signals.storage.store import Arrays


class Convergence(NamedTuple):
    curve: list[tuple[float, float]]  # iterations and chips per hand
    seconds: float

    @property
    def exploitability(self) -> float:
        return self.curve[-1][1]


def grade(game: OrderedGame, abstraction: Seats, mode: str, iterations: int) -> Convergence:
    """Methods and seeds that give the same buckets share one solve."""

    def compute() -> Arrays:
        result = evaluate(game, abstraction, mode, iterations=iterations, checkpoint=True)
        return {"curve": np.array(result.curve), "seconds": np.array([result.seconds])}

    buckets = seats_string(seat_abstractions(game, abstraction), persist=False)
    found = cached(f"grade {buckets} {mode} {iterations} {game.flat_tree.identity}", compute)
    return Convergence(
        [(t, chips) for t, chips in found["curve"].tolist()], float(found["seconds"][0])
    )


def sampled_solve(
    game: OrderedGame, seats: Sequence[Abstraction], iterations: int, boards: int | None, seed: int
) -> tuple[Score, float]:
    """Train symmetrically on sampled boards. Return the score, and the seconds of training."""

    def compute() -> Arrays:
        start = time.perf_counter()
        strategy = train_on_boards(game, seats, iterations, seed)
        seconds = np.array([time.perf_counter() - start])
        return Score.of(strategy, boards).packed("score") | {"seconds": seconds}

    buckets = seats_string(seats, persist=False)
    key = f"sampled solve {buckets} {iterations, boards, seed} {game.flat_tree.identity}"
    found = cached(key, compute)
    return Score.unpacked(found, "score"), float(found["seconds"][0])


def resolved_solve(
    game: OrderedGame,
    seats: Sequence[Abstraction],
    algorithm: str,
    iterations: int,
    boards: int | None,
) -> Score:
    """Train a symmetric blueprint, and grade the player that re-solves its last phase."""

    def compute() -> Arrays:
        blueprint = solve(game, seats, algorithm=algorithm, iterations=iterations, checkpoint=True)
        return Score.of(resolving(blueprint), boards).packed("score")

    buckets = seats_string(seats, persist=False)
    key = f"re-solved {buckets} {algorithm, iterations, boards} {game.flat_tree.identity}"
    return Score.unpacked(cached(key, compute), "score")


def train_on_boards(
    game: OrderedGame, abstraction: Seats, iterations: int, seed: int = 0
) -> Strategy:
    return solve(
        game, abstraction, iterations=iterations, algorithm="pcs", checkpoint=True, seed=seed
    )


def timed_build(game: OrderedGame, spec: str, seed: int = 0) -> tuple[list[Abstraction], float]:
    """Return each seat's abstraction, and the seconds that their first build took."""

    built = None

    def compute() -> Arrays:
        nonlocal built
        start = time.perf_counter()
        built = seat_abstractions(game, spec, seed)
        return {"seconds": np.array([time.perf_counter() - start])}

    seconds = cached(f"build time {spec} {seed} {game}", compute)["seconds"][0]
    return built or seat_abstractions(game, spec, seed), float(seconds)
