"""Several abstractions of one game, side by side."""

import json
import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from ordered_signals.abstractions.abstracted_game import seats_string
from ordered_signals.abstractions.abstraction import EXACT_SPECS, Abstraction
from ordered_signals.abstractions.build import (
    build_abstraction,
    check_source,
    load_abstraction,
    names_file,
)
from ordered_signals.abstractions.builder import uses_user_method
from ordered_signals.abstractions.spec import parse_spec
from ordered_signals.archive import atomic_write
from ordered_signals.errors import require_choice
from ordered_signals.evaluation.checkpoint import Point
from ordered_signals.evaluation.evaluate import evaluate, iteration_limit
from ordered_signals.evaluation.kept_rows import kept_rows
from ordered_signals.evaluation.measures import criteria
from ordered_signals.evaluation.plots import Panel, save_plot
from ordered_signals.evaluation.strategy import Strategy
from ordered_signals.evaluation.training import MODES, choose, require_feasible
from ordered_signals.executor import distribute
from ordered_signals.games.game import OrderedGame, require_same_game
from ordered_signals.games.registry import short_name
from ordered_signals.progress import reporter
from ordered_signals.text import write_csv

JSON_VERSION = 1


@dataclass(frozen=True)
class Settings:
    engine: str = "auto"
    iterations: int | None = None
    algorithm: str | None = None
    target: float | None = None
    reference: str | None = None
    seed: int = 0


@dataclass(frozen=True)
class Row:
    """Values are in chips per hand."""

    abstraction: str
    mode: str
    buckets: tuple[int, ...]
    iterations: int
    value: float
    exploitability: float
    seconds: float
    engine: str
    algorithm: str
    curve: list[Point]
    criteria: dict[str, float] = field(default_factory=dict)


def milliblinds(game: OrderedGame, chips: float) -> float:
    return 1000 * chips / game.tree.unit


def compare(
    game: OrderedGame, specs: Sequence[str], mode: str, settings: Settings, judge: bool = False
) -> list[Row]:
    """With `judge`, add Gilpin and Sandholm's criteria. The rival is the first row."""
    require_choice("mode", mode, (*MODES, "both"))
    modes = MODES if mode == "both" else (mode,)
    engine, algorithm = choose(game, settings.engine, settings.algorithm)
    iteration_limit(modes[0], engine, algorithm, settings.iterations, settings.target)
    require_feasible(game, engine, modes[-1])
    # Files are read here, where the user's are. A typo must not wait for its turn either.
    sources = [_source(game, spec) for spec in specs]
    reference = None if settings.reference is None else _source(game, settings.reference)[0]
    solves = [
        _Solve(spec, source, group)
        for spec, source in zip(specs, sources, strict=True)
        for group in _mode_groups(spec, modes, algorithm)
    ]
    options = asdict(settings) | {"reference": reference}
    if judge:
        return _judged(game, solves, options)
    with kept_rows([_key(game, solve, settings, reference) for solve in solves]) as kept:
        rows = {number: _kept_row(fields) for number, fields in kept.recall()}
        missing = [number for number in range(len(solves)) if number not in rows]
        runs = _runs(game, [solves[number] for number in missing], options, keep=False)
        for number, (row, _) in zip(missing, runs, strict=True):
            rows[number] = row
            kept.keep(number, asdict(row))
    return [replace(rows[n], mode=each) for n, solve in enumerate(solves) for each in solve.modes]


class _Solve(NamedTuple):
    spec: str
    source: list[str | Abstraction]  # one for all players, or one each
    modes: Sequence[str]  # that it answers for


def _source(game: OrderedGame, spec: str) -> list[str | Abstraction]:
    parts: list[str | Abstraction] = []
    for part in spec.split(";"):
        if names_file(part):
            parts.append(load_abstraction(part, game))
        else:
            check_source(game, part)
            parts.append(part)
    return parts


def _mode_groups(spec: str, modes: Sequence[str], algorithm: str) -> list[Sequence[str]]:
    is_one_solve = spec in EXACT_SPECS or algorithm == "cfr-br"
    return [modes] if is_one_solve else [[mode] for mode in modes]


def _judged(game: OrderedGame, solves: list[_Solve], options: dict[str, Any]) -> list[Row]:
    unconfined: dict[str, Any] = options | {"reference": None}
    equilibrium = evaluate(game, "lossless", **unconfined).policy
    rows, rival = [], None
    for solve, (row, policy) in zip(solves, _runs(game, solves, options, keep=True), strict=True):
        rival = rival or policy
        judged = criteria(game, policy, rival, equilibrium, reference=options["reference"])
        rows += [replace(row, mode=mode, criteria=judged._asdict()) for mode in solve.modes]
    return rows


def _runs(
    game: OrderedGame, solves: list[_Solve], options: dict[str, Any], keep: bool
) -> Iterator[tuple[Row, Strategy | None]]:
    return distribute(
        "Comparing", _run, solves, game, game.fingerprint, options, keep, threaded=False
    )


def _run(
    solve: _Solve, game: OrderedGame, fingerprint: str, options: dict[str, Any], keep: bool
) -> tuple[Row, Strategy | None]:
    require_same_game(game, fingerprint)
    start = time.perf_counter()
    seats = [build_abstraction(game, each, seed=options["seed"]) for each in solve.source]
    result = evaluate(game, seats, solve.modes[0], checkpoint=True, **options)
    shared = {k: v for k, v in vars(result).items() if k != "policy"}
    shared["seconds"] = time.perf_counter() - start
    return Row(solve.spec, solve.modes[0], **shared), result.policy if keep else None


def _key(
    game: OrderedGame, solve: _Solve, settings: Settings, reference: str | Abstraction | None
) -> str | None:
    names = []
    for each in (*solve.source, reference or "none"):
        if isinstance(each, Abstraction):
            names.append(seats_string([each], persist=False))
        elif uses_user_method(parse_spec(each, game.signals.num_phases, 0)):
            return None
        else:
            names.append(each)
    return f"row {game.fingerprint} {solve.spec} {names} {solve.modes} {settings}"


def _kept_row(fields: dict[str, Any]) -> Row:
    row = Row(**fields)
    reporter().note(f"{row.abstraction}, {row.mode} is kept from a stopped run.")
    return replace(row, buckets=tuple(row.buckets), curve=[Point(*point) for point in row.curve])


def as_json(game: OrderedGame, rows: Sequence[Row]) -> dict[str, Any]:
    return {"version": JSON_VERSION, "game": str(game), "results": [asdict(row) for row in rows]}


def write_json(path: Path, data: Any) -> None:
    with atomic_write(path) as file:
        file.write(json.dumps(data, indent=1, allow_nan=False).encode() + b"\n")


def save_tables(game: OrderedGame, rows: Sequence[Row], folder: Path) -> None:
    write_json(folder / "results.json", as_json(game, rows))
    records = [
        {k: v for k, v in vars(row).items() if k not in ("curve", "criteria")}
        | {
            "buckets": "-".join(map(str, row.buckets)),
            "mb_per_game": milliblinds(game, row.exploitability),
        }
        | row.criteria
        for row in rows
    ]
    write_csv(folder / "results.csv", list(records[0]), [list(r.values()) for r in records])


def convergence(game: OrderedGame, rows: Sequence[Row]) -> list[Panel]:
    return [
        Panel(
            f"{short_name(game)}, {mode}",
            "iterations",
            "exploitability (mb/g)",
            {
                row.abstraction: [(t, milliblinds(game, chips)) for t, chips in row.curve]
                for row in rows
                if row.mode == mode
            },
            log="xy",
        )
        for mode in dict.fromkeys(row.mode for row in rows)
    ]


def save_convergence(game: OrderedGame, rows: Sequence[Row], path: Path) -> None:
    save_plot(path, convergence(game, rows))
