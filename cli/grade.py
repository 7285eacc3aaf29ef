"""The command that grades a saved strategy."""

import time
from typing import Annotated

from typer import Argument

from ordered_signals.cli.display import show_json, show_table
from ordered_signals.cli.options import (
    BoardCount,
    Game,
    Json,
    Scheduler,
    Seed,
    on_cluster,
    open_game,
)
from ordered_signals.evaluation import grading
from ordered_signals.evaluation.measures import milliblinds
from ordered_signals.evaluation.play.opponents import OPPONENTS


def grade(
    game: Game,
    strategy: Annotated[
        str, Argument(metavar="STRATEGY", help=f"A file, or one of {', '.join(OPPONENTS)}.")
    ],
    boards: BoardCount = None,
    seed: Seed = 0,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Measure a strategy's exploitability: what a best response wins from it.

    A long grade says its time first. If it is stopped, the same command resumes it.

    \b
    Columns, in mb/g (thousandths of the big blind, or of the ante, per hand):
      exploitability  averaged over the two seats; 0 is unbeatable
      95% interval    with --boards, where the exact figure is likely to be

    \b
    Example:
      ordered-signals grade rhode_island raiser --boards 8
    """
    loaded, start = open_game(game), time.perf_counter()
    with on_cluster(scheduler):
        found = grading.grade(loaded, strategy, boards, seed=seed)
    seconds = time.perf_counter() - start
    if json:
        figures = {name: value for name, value in vars(found).items() if name != "textures"}
        show_json({"game": str(loaded), "strategy": strategy, **figures, "seconds": seconds})
        return
    low, high = (f"{milliblinds(loaded, end):z,.2f}" for end in found.interval)
    value = f"{milliblinds(loaded, found.exploitability):z,.2f}"
    show_table(
        ("strategy", "exploitability", "95% interval", "seconds"),
        [(strategy, value, "exact" if found.exact else f"{low} to {high}", f"{seconds:.1f}")],
        "In mb/g:" if found.exact else f"In mb/g, from {boards:,} boards:",
    )
