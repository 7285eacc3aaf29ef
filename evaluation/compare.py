"""Several abstractions of one game, side by side."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from ordered_signals.abstractions.build import check_source
from ordered_signals.archive import atomic_write
from ordered_signals.errors import require_choice
from ordered_signals.evaluation.checkpoint import Point
from ordered_signals.evaluation.evaluate import evaluate, iteration_limit
from ordered_signals.evaluation.measures import criteria
from ordered_signals.evaluation.plots import Panel, save_plot
from ordered_signals.evaluation.strategy import Strategy
from ordered_signals.evaluation.training import EXACT_SPECS, MODES, choose, require_feasible
from ordered_signals.executor import distribute
from ordered_signals.games.game import OrderedGame
from ordered_signals.games.registry import short_name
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
    for spec in filter(None, (*specs, settings.reference)):  # a typo must not wait for its turn
        for part in spec.split(";"):
            check_source(game, part)
    runs = _runs(game, [(spec, each) for spec in specs for each in modes], settings, judge)
    if not judge:
        return [row for row, _ in runs]
    equilibrium = evaluate(game, "lossless", **asdict(replace(settings, reference=None))).policy
    rows, rival = [], None
    for row, policy in runs:
        rival = rival or policy
        judged = criteria(game, policy, rival, equilibrium, reference=settings.reference)
        rows.append(replace(row, criteria=judged._asdict()))
    return rows


def _runs(
    game: OrderedGame, jobs: list[tuple[str, str]], settings: Settings, keep: bool
) -> Iterator[tuple[Row, Strategy | None]]:
    """Solve once where the mode makes no difference."""
    solves: list[tuple[str, str]] = []
    modes_by_solve: list[list[str]] = []
    for spec, mode in jobs:
        is_one_solve = spec in EXACT_SPECS or settings.algorithm == "cfr-br"
        if is_one_solve and solves and solves[-1][0] == spec:
            modes_by_solve[-1].append(mode)
        else:
            solves.append((spec, mode))
            modes_by_solve.append([mode])
    runs = distribute("Comparing", _run, solves, game, settings, keep, threaded=False)
    for (row, policy), modes in zip(runs, modes_by_solve, strict=True):
        for mode in modes:
            yield replace(row, mode=mode), policy


def _run(
    job: tuple[str, str], game: OrderedGame, settings: Settings, keep: bool
) -> tuple[Row, Strategy | None]:
    result = evaluate(game, *job, checkpoint=True, **asdict(settings))
    shared = {k: v for k, v in vars(result).items() if k != "policy"}
    return Row(*job, **shared), result.policy if keep else None


def as_json(game: OrderedGame, rows: Sequence[Row]) -> dict[str, Any]:
    return {"version": JSON_VERSION, "game": str(game), "results": [asdict(row) for row in rows]}


def write_json(path: Path, data: Any) -> None:
    with atomic_write(path) as file:
        file.write(json.dumps(data, indent=1).encode() + b"\n")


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
