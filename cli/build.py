"""The command that builds an abstraction."""

import time
from pathlib import Path
from typing import Annotated

from typer import Option

from ordered_signals.abstractions.abstraction import require_abstraction_name
from ordered_signals.abstractions.build import build_abstraction
from ordered_signals.cli.display import say, show_json, show_table
from ordered_signals.cli.options import (
    Game,
    Json,
    Scheduler,
    Seed,
    Spec,
    on_cluster,
    open_game,
    require_file_name,
)
from ordered_signals.evaluation.reports.report import dashed


def build(
    game: Game,
    spec: Spec,
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="Save it here: .npz gives arrays, and .csv a table."),
    ] = None,
    player: Annotated[
        int | None, Option(help="The seat, for a method that gives each its own buckets.")
    ] = None,
    seed: Seed = 0,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Build an abstraction: sort each phase's hands into buckets.

    The column `buckets` has their number in each phase. It is below the spec's where the method
    cannot tell that many hands apart.

    \b
    Example:
      ordered-signals build rhode_island distribution:13-50-250 -o buckets.osg
    """
    loaded, start = open_game(game), time.perf_counter()
    if output is not None:
        require_abstraction_name(output, loaded)
        require_file_name(output)
    with on_cluster(scheduler):
        abstraction = build_abstraction(loaded, spec, seed=seed, player=player)
        if output is not None:
            abstraction.save(output)
    buckets, seconds = abstraction.num_buckets, time.perf_counter() - start
    if json:
        show_json(
            {"game": str(loaded), "abstraction": spec, "buckets": buckets, "seconds": seconds}
        )
        return
    show_table(("abstraction", "buckets", "seconds"), [(spec, dashed(buckets), f"{seconds:.1f}")])
    if output is not None:
        say(f"Saved {output}")
