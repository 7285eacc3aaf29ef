"""The command that solves several abstractions and grades each."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ordered_signals.cli.display import say, show_json, show_table, warn
from ordered_signals.cli.options import (
    Algorithm,
    BoardCount,
    Engine,
    Game,
    Iterations,
    Json,
    Scheduler,
    Seconds,
    Seed,
    on_cluster,
    open_game,
)
from ordered_signals.errors import InputError
from ordered_signals.evaluation import compare as comparison
from ordered_signals.evaluation.compare import Row
from ordered_signals.evaluation.measures import milliblinds
from ordered_signals.evaluation.reports.comparison import as_json, save_convergence, save_tables
from ordered_signals.evaluation.reports.report import dashed
from ordered_signals.games.game import OrderedGame
from ordered_signals.storage.archive import require_writable

_CRITERIA = {"head_to_head": "v. first row", "against_equilibrium": "v. equilibrium"}


def compare(
    game: Game,
    specs: Annotated[list[str], Argument(metavar="SPEC...", help="Specs or files.")],
    mode: Annotated[str, Option(help="symmetric, asymmetric or both.")] = "symmetric",
    engine: Engine = "auto",
    algorithm: Algorithm = None,
    iterations: Iterations = None,
    seconds: Seconds = None,
    boards: BoardCount = None,
    target: Annotated[float | None, Option(help="Stop at this exploitability, in mb/g.")] = None,
    reference: Annotated[
        str | None, Option(metavar="SPEC", help="Confine the best response to this abstraction.")
    ] = None,
    criteria: Annotated[
        bool, Option("--criteria", help="Add results against the first row and the equilibrium.")
    ] = False,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write CSV, JSON and the plot here.")
    ] = None,
    seed: Seed = 0,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Solve each abstraction, and measure its exploitability in the real game.

    \b
    Modes:
      symmetric       both players see only buckets while they train
      asymmetric      each trains against an opponent who sees its cards; with pcs-mccfr, one who
                      has finer buckets and best responds in the last phase

    \b
    Columns, in mb/g (thousandths of the big blind, or of the ante, per hand):
      buckets         how many in each phase, and for each seat if they differ
      exploitability  what a best response wins from the result; lower is better
      95% interval    where the grade is sampled, as it is in full Hold'em
      value           what the first seat wins when the result plays itself
      v. first row    with --criteria, what it wins from the first row's result
      v. equilibrium  and from the unabstracted solution

    \b
    Example:
      ordered-signals compare leduc lossless poi --mode both
    """
    loaded = open_game(game)
    if out is not None:
        require_writable(out)
    if target is not None and not target > 0:
        raise InputError(f"--target must be positive, not {target}.")
    chips = None if target is None else target * loaded.tree.unit / 1000
    with on_cluster(scheduler):
        rows = comparison.compare(
            loaded,
            specs,
            mode,
            engine=engine,
            iterations=iterations,
            algorithm=algorithm,
            target=chips,
            reference=reference,
            criteria=criteria,
            seed=seed,
            seconds=seconds,
            boards=boards,
        )
    try:
        saved = [] if json and out is None else _save(loaded, rows, out)
    finally:  # what could not be saved is at least shown
        if json:
            show_json(as_json(loaded, rows))
        else:
            _show(loaded, rows, reference)
    if json:
        return
    for row in rows:
        if chips is not None and row.exploitability > chips:
            say(f"{row.abstraction} ({row.mode}) did not reach {target:g} mb/g.")
    if saved:
        say(f"Saved {', '.join(saved)}")


def _save(game: OrderedGame, rows: list[Row], out: Path | None) -> list[str]:
    tables = [] if out is None else save_tables(game, rows, out)
    plot = (out or Path()) / "convergence.png"
    try:
        save_convergence(game, rows, plot)
    except InputError as error:
        warn(f"The plot was not saved. {error}")
        return tables
    return [str(plot), *tables]


def _show(game: OrderedGame, rows: list[Row], reference: str | None) -> None:
    extra = _CRITERIA if rows[0].criteria else {}
    measure = "exploitability" + (f" within {reference}" if reference else "")
    is_sampled = any(row.interval is not None for row in rows)
    measures = [measure, "95% interval"] if is_sampled else [measure]
    header = ("abstraction", "mode", "buckets", "iterations", *measures, "value", *extra.values())
    lines = []
    for row in rows:
        chips = (row.exploitability, row.value, *(row.criteria[name] for name in extra))
        values = [f"{milliblinds(game, each):z,.1f}" for each in chips]
        if is_sampled:
            ends = [f"{milliblinds(game, end):,.1f}" for end in row.interval or ()]
            values.insert(1, " to ".join(ends) or "exact")
        settings = (row.abstraction, row.mode, dashed(*row.seat_buckets), f"{row.iterations:,}")
        lines.append((*settings, *values, f"{row.seconds:.1f}"))
    title = f"In mb/g, by {rows[0].algorithm} on the {rows[0].engine} engine:"
    show_table((*header, "seconds"), lines, title)
