"""Solve an abstraction, and measure the result in the real game."""

import time
from dataclasses import dataclass, field
from itertools import count
from typing import Any, NamedTuple

from ordered_signals.abstractions.abstracted_game import Seats, seat_abstractions
from ordered_signals.abstractions.build import Source, real_game
from ordered_signals.errors import InputError, TooLargeError, require_choice, whole_number
from ordered_signals.evaluation.measures import nemesis_abstraction
from ordered_signals.evaluation.solvers.checkpoint import (
    Checkpoint,
    Plan,
    Point,
    require_checkpoint_place,
)
from ordered_signals.evaluation.solvers.training import MODES, Training, choose, require_feasible
from ordered_signals.evaluation.strategy import Strategy
from ordered_signals.games.game import OrderedGame
from ordered_signals.runtime.progress import reporter
from ordered_signals.storage.archive import FilePath, require_container_name

ITERATIONS = 300
SAMPLED_ITERATIONS = {"vector": 1_000_000, "openspiel": 20_000}
TARGET_PATIENCE = 10  # an abstraction may never reach a target: stop at this many defaults


@dataclass(frozen=True)
class Result:
    """What `evaluate` found.

    Attributes:
        exploitability: In the real game, in chips per hand.
        value: Player 0's when the policy plays itself, in chips per hand.
        policy: The average strategy, for the real game.
        curve: Points of iteration and exploitability.
        buckets: Per phase.
        iterations: How many ran.
        seconds: Of wall time, with the build.
        engine: The one that ran.
        algorithm: The same.
    """

    exploitability: float
    value: float
    policy: Strategy = field(repr=False)
    curve: list[Point] = field(repr=False)
    buckets: tuple[int, ...]
    iterations: int
    seconds: float
    engine: str
    algorithm: str


def evaluate(
    game: Any,
    abstraction: Seats = "lossless",
    mode: str = "symmetric",
    engine: str = "auto",
    iterations: int | None = None,
    *,
    algorithm: str | None = None,
    target: float | None = None,
    reference: Source | None = None,
    checkpoint: FilePath | bool | None = False,
    seed: int = 0,
) -> Result:
    """Solve an abstraction, and measure the result in the real game.

    Args:
        game: The real game, or its name.
        abstraction: What `build_abstraction` takes, or one per player.
        mode: `symmetric` abstracts every seat. `asymmetric` trains each against opponents who see
            their cards.
        engine: `vector`, `openspiel`, or `auto`, which is `vector` for two players.
        iterations: 300 by default, and more for `cfr-br` and MCCFR.
        algorithm: `dcfr`, `cfr`, `cfr+`, `cfr-br`, `lp`, `cs-mccfr`, `es-mccfr` or `os-mccfr`.
        checkpoint: A file to resume from and save to, or True for a temporary one in the cache.
        seed: For the build and for sampling.
        target: Stop once exploitability falls to this many chips per hand.
        reference: A perfect-recall abstraction that the responder is confined to.

    Raises:
        InputError: An argument is unknown, or does not suit the game.
        TooLargeError: The job does not fit in memory. The message has the estimate.

    >>> round(osg.evaluate("leduc", "lossless").value, 3)
    -0.086
    """
    start, game = time.perf_counter(), real_game(game)
    engine, algorithm = choose(game, engine, algorithm)
    limit = iteration_limit(mode, engine, algorithm, iterations, target)
    require_checkpoint_place(checkpoint)
    require_feasible(game, engine, mode)
    seats, within = seat_abstractions(game, abstraction, seed), nemesis_abstraction(game, reference)
    training = Training(game, seats, mode, engine, algorithm, seed, within)
    progress = Checkpoint(
        training, Plan(limit, _marks(algorithm, limit, target), target), checkpoint
    )
    with progress.held():
        _run(progress)
        return Result(
            progress.curve[-1].exploitability,
            training.value(),
            training.strategy(),
            progress.curve,
            training.buckets,
            progress.done,
            time.perf_counter() - start,
            engine,
            algorithm,
        )


def solve(
    game: Any,
    abstraction: Seats = "lossless",
    mode: str = "symmetric",
    engine: str = "auto",
    iterations: int | None = None,
    *,
    algorithm: str | None = None,
    checkpoint: FilePath | bool | None = False,
    seed: int = 0,
    output: FilePath | None = None,
) -> Strategy:
    """Solve an abstraction without measuring it. A game too large to traverse gets `es-mccfr`.

    Args:
        game: The real game, or its name.
        abstraction: What `build_abstraction` takes, or one per player.
        mode: `symmetric` abstracts every seat. `asymmetric` trains each against opponents who see
            their cards.
        engine: `vector`, `openspiel`, or `auto`, which is `vector` for two players.
        iterations: 300 by default, and more for `cfr-br` and MCCFR.
        algorithm: `dcfr`, `cfr`, `cfr+`, `cfr-br`, `lp`, `cs-mccfr`, `es-mccfr` or `os-mccfr`.
        checkpoint: A file to resume from and save to, or True for a temporary one in the cache.
        seed: For the build and for sampling.
        output: A file to save the strategy to, before its checkpoint is dropped.

    Raises:
        InputError: An argument is unknown, or does not suit the game.
        TooLargeError: The job does not fit in memory. The message has the estimate.
    """
    return train(
        game, abstraction, mode, engine, iterations, algorithm, checkpoint, seed, output
    ).strategy


class Trained(NamedTuple):
    strategy: Strategy
    buckets: tuple[int, ...]
    engine: str
    algorithm: str
    iterations: int
    seconds: float


def train(
    game: Any,
    abstraction: Seats,
    mode: str,
    engine: str,
    iterations: int | None,
    algorithm: str | None,
    checkpoint: FilePath | bool | None,
    seed: int,
    output: FilePath | None,
) -> Trained:
    """`solve`, with what it did."""
    start, game = time.perf_counter(), real_game(game)
    require_checkpoint_place(checkpoint)
    if output is not None:
        require_container_name(output, "a strategy", ".strategy")
    engine, algorithm = _choose_for_size(game, mode, engine, algorithm)
    limit = iteration_limit(mode, engine, algorithm, iterations, None)
    game.flat_tree  # noqa: B018  # refuses endless betting before a long build
    seats = seat_abstractions(game, abstraction, seed)
    training = Training(game, seats, mode, engine, algorithm, seed)
    progress = Checkpoint(training, Plan(limit), checkpoint)
    with progress.held():
        _run(progress)
        strategy = training.strategy()
        if output is not None:
            strategy.save(output)
    seconds = time.perf_counter() - start
    return Trained(strategy, training.buckets, engine, algorithm, limit, seconds)


def _choose_for_size(
    game: OrderedGame, mode: str, engine: str, wanted: str | None
) -> tuple[str, str]:
    engine, algorithm = choose(game, engine, wanted)
    try:
        if engine == "openspiel" or not algorithm.endswith("mccfr"):
            require_feasible(game, engine, mode)
    except TooLargeError:
        if engine == "openspiel" or wanted is not None:
            raise
        return engine, "es-mccfr"
    return engine, algorithm


def iteration_limit(
    mode: str, engine: str, algorithm: str, iterations: int | None, target: float | None
) -> int:
    if isinstance(mode, int | float):
        raise InputError(f"The third argument is the mode. Write iterations={mode}.")
    require_choice("mode", mode, MODES)
    if target is not None and not target > 0:
        raise InputError(f"The target must be positive, not {target}.")
    if iterations is None:
        iterations = SAMPLED_ITERATIONS[engine] if algorithm.endswith("mccfr") else ITERATIONS
        iterations *= 10 if algorithm == "cfr-br" else 1  # it converges only as 1 / sqrt(t)
        iterations *= 1 if target is None else TARGET_PATIENCE
    iterations = whole_number("iterations", iterations, 1, 10**15)
    return 1 if algorithm == "lp" else iterations


def _marks(algorithm: str, limit: int, target: float | None) -> list[int]:
    """Measure at 1, 2, 5, 10, ..., or with a target ten times as often."""
    first = 1000 if algorithm.endswith("mccfr") else 1
    steps = (10, 20, 50) if target is None else (*range(10, 30, 2), *range(30, 100, 5))
    marks = {limit}
    for power in count():
        if first * 10**power > limit:
            break
        marks |= {first * 10**power * step // 10 for step in (steps if power else (10, 20, 50))}
    return sorted(mark for mark in marks if mark <= limit)


def _run(progress: Checkpoint) -> None:
    training, (limit, marks, _), curve = progress.training, progress.plan, progress.curve
    name = f"{training.seats[0].spec}, {training.mode}"
    with reporter().task(name, limit) as advance, progress.deferring_interrupts():
        advance(progress.done)
        while True:
            done = progress.done
            if done in marks and not (curve and curve[-1].iteration == done):
                curve.append(Point(done, training.exploitability()))
            if progress.is_finished:
                break
            progress.step()
            stop = min([limit, done + training.stride, *(mark for mark in marks if mark > done)])
            training.iterate(range(done + 1, stop + 1))
            advance(stop - done)
            progress.done = stop
    progress.finish()
