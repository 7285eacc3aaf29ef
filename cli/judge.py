"""The commands that solve abstractions and judge the results."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ordered_signals.abstractions.build import check_source
from ordered_signals.archive import archive_kind
from ordered_signals.cli.display import say, show_json, show_table, warn, working
from ordered_signals.cli.options import (
    Algorithm,
    Engine,
    Game,
    Iterations,
    Json,
    Scheduler,
    Seed,
    Spec,
    dashed,
    open_game,
    require_file_name,
    require_writable,
)
from ordered_signals.errors import InputError, require_choice, whole_number
from ordered_signals.evaluation import compare as comparison
from ordered_signals.evaluation import evaluate
from ordered_signals.evaluation.compare import milliblinds
from ordered_signals.evaluation.independent_rounds import independent_rounds
from ordered_signals.evaluation.local_best_response import local_best_response
from ordered_signals.evaluation.matches import Match, is_compiled, play_match
from ordered_signals.evaluation.measures import best_response, head_to_head, quick_head_to_head
from ordered_signals.evaluation.opponents import OPPONENTS, opponent
from ordered_signals.evaluation.papers.catalogue import PAPERS, run_paper
from ordered_signals.evaluation.strategy import load_strategy
from ordered_signals.games.game import OrderedGame

_RESPONDERS = ("lbr", "nemesis")
_PLAYERS = (*OPPONENTS, "independent-rounds")


def compare(
    game: Game,
    specs: Annotated[list[str], Argument(metavar="SPEC...", help="Specs or files.")],
    mode: Annotated[str, Option(help="symmetric, asymmetric or both.")] = "symmetric",
    engine: Engine = "auto",
    algorithm: Algorithm = None,
    iterations: Iterations = None,
    target: Annotated[float | None, Option(help="Stop at this exploitability, in mb/g.")] = None,
    reference: Annotated[
        str | None, Option(metavar="SPEC", help="Confine the nemesis to this abstraction.")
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
    """Solve each abstraction, and measure its exploitability in the real game."""
    loaded = open_game(game)
    if out is not None:
        require_writable(out)
    if target is not None and not target > 0:
        raise InputError(f"--target must be positive, not {target}.")
    chips = None if target is None else target * loaded.tree.unit / 1000
    settings = comparison.Settings(engine, iterations, algorithm, chips, reference, seed)
    with working(scheduler):
        rows = comparison.compare(loaded, specs, mode, settings, criteria)
    saved: list[str] = []
    try:
        if out is not None:
            comparison.save_tables(loaded, rows, out)
            saved = ["results.csv", "results.json"]
        if out is not None or not json:
            saved = [*_save_plot(loaded, rows, out or Path()), *saved]
    finally:  # what could not be saved is at least shown
        if json:
            show_json(comparison.as_json(loaded, rows))
        else:
            _show_rows(loaded, rows, reference)
    if json:
        return
    for row in rows:
        if chips is not None and row.exploitability > chips:
            say(f"{row.abstraction} ({row.mode}) did not reach {target:g} mb/g.")
    if saved:
        say(f"Saved {', '.join(saved)}")


def _save_plot(game: OrderedGame, rows: list[comparison.Row], folder: Path) -> list[str]:
    try:
        comparison.save_convergence(game, rows, folder / "convergence.png")
    except InputError as error:
        warn(f"The plot was not saved. {error}")
        return []
    return [str(folder / "convergence.png")]


def _show_rows(game: OrderedGame, rows: list[comparison.Row], reference: str | None) -> None:
    extra = {"head_to_head": "v. first row", "against_equilibrium": "v. equilibrium"}
    extra = extra if rows[0].criteria else {}
    measure = "exploitability" + (f" within {reference}" if reference else "")
    show_table(
        (
            "abstraction",
            "mode",
            "buckets",
            "iterations",
            measure,
            "value",
            *extra.values(),
            "seconds",
        ),
        [
            (
                row.abstraction,
                row.mode,
                dashed(row.buckets),
                f"{row.iterations:,}",
                *(
                    f"{milliblinds(game, chips):,.1f}"
                    for chips in (
                        row.exploitability,
                        row.value,
                        *map(row.criteria.__getitem__, extra),
                    )
                ),
                f"{row.seconds:.1f}",
            )
            for row in rows
        ],
        f"In mb/g, by {rows[0].algorithm} on the {rows[0].engine} engine:",
    )


def solve(
    game: Game,
    spec: Spec,
    output: Annotated[Path, Option("--output", "-o", help="Save the strategy here.")],
    mode: Annotated[str, Option(help="symmetric or asymmetric.")] = "symmetric",
    engine: Engine = "auto",
    algorithm: Algorithm = None,
    iterations: Iterations = None,
    seed: Seed = 0,
    json: Json = False,
) -> None:
    """Solve an abstraction and save the strategy. Hold'em trains with MCCFR."""
    loaded = open_game(game)
    require_file_name(output)
    with working():
        evaluate.solve(
            loaded,
            spec,
            mode,
            engine,
            iterations,
            algorithm=algorithm,
            checkpoint=True,
            seed=seed,
            output=output,
        )
    if json:
        show_json({"game": str(loaded), "abstraction": spec, "file": str(output)})
    else:
        say(f"Saved {output}")


def match(
    game: Game,
    first: Annotated[
        str, Argument(metavar="A", help=f"A spec, a file, or one of {', '.join(_PLAYERS)}.")
    ],
    second: Annotated[str, Argument(metavar="B", help="The same, or lbr or nemesis to exploit A.")],
    hands: Annotated[
        float | None, Option(metavar="N", help="1,000,000 by default, or 10,000 if slow.")
    ] = None,
    bet_sizes: Annotated[
        str | None, Option(help="The bets that lbr tries, on or off A's tree: 0.5/1/allin.")
    ] = None,
    exact: Annotated[
        bool, Option("--exact", help="Add the exact result even if that takes hours.")
    ] = False,
    algorithm: Algorithm = None,
    iterations: Iterations = None,
    seed: Seed = 0,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Play A against B in duplicate, and give the exact result too if that is quick."""
    loaded = open_game(game)
    count = None if hands is None else whole_number("--hands", hands, 4, 10**11)
    if bet_sizes is not None and second != "lbr":
        raise InputError("--bet-sizes is for lbr. For the game, write GAME(bet_sizes=...).")
    if first in _RESPONDERS:
        raise InputError(f"{first} responds to A, so give it as B.")
    for name in (first, second):
        if name not in (*_PLAYERS, *_RESPONDERS) and archive_kind(name) != "strategy":
            for part in name.split(";"):
                check_source(loaded, part)

    def player(name: str) -> Any:
        if name in OPPONENTS:
            return opponent(loaded, name)
        if name == "independent-rounds":
            return independent_rounds(loaded, iterations=iterations or evaluate.ITERATIONS)
        if archive_kind(name) == "strategy":
            return load_strategy(name)
        return evaluate.solve(
            loaded, name, iterations=iterations, algorithm=algorithm, checkpoint=True, seed=seed
        )

    known = None
    with working(scheduler):
        own = player(first)
        if second == "lbr":
            bound = local_best_response(
                loaded, own, count or 10_000, bet_sizes=bet_sizes, seed=seed
            )
            result = Match(-bound.mean, bound.margin, bound.hands)
        else:
            other = best_response(loaded, own) if second == "nemesis" else player(second)
            compiled = is_compiled(loaded, own, other)
            result = play_match(
                loaded, own, other, count or (10**6 if compiled else 10**4), seed=seed
            )
            played = own.game if compiled else loaded
            known = (head_to_head if exact else quick_head_to_head)(played, own, other)
    if json:
        show_json(
            {
                "a": first,
                "b": second,
                **result._asdict(),
                "interval": result.interval,
                "exact": known,
            }
        )
        return
    sampled = (
        f"{milliblinds(loaded, result.mean):+,.1f} ± {milliblinds(loaded, result.margin):,.1f}"
    )
    exactly = "" if known is None else f"{milliblinds(loaded, known):+,.1f}"
    show_table(
        ("A", "B", "hands", "sampled, with 95% interval", "exact"),
        [(first, second, f"{result.hands:,}", sampled, exactly)],
        "What A wins, in mb/g:",
    )


def reproduce(
    paper: Annotated[str, Argument(metavar="PAPER", help=f"One of {', '.join(PAPERS)}.")],
    quick: Annotated[bool, Option("--quick", help="Use a size that takes seconds.")] = False,
    out: Annotated[Path | None, Option(metavar="DIR", help="results/PAPER by default.")] = None,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Rerun a paper's experiments, and write our tables and figures beside its numbers."""
    require_choice("paper", paper, PAPERS)
    folder = out or Path("results", paper)
    require_writable(folder)
    with working(scheduler):
        report = run_paper(paper, quick, folder)
    if json:
        show_json(report.as_json())
        return
    for table in report.tables:
        show_table(table.header, table.text_rows(), f"\n{table.title}")
    say(f"\nSaved {folder / 'report.md'}, with its tables and figures.")
