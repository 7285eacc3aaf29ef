"""The rows of a comparison as JSON, CSV and a plot."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ordered_signals.evaluation.compare import Row
from ordered_signals.evaluation.measures import milliblinds
from ordered_signals.evaluation.reports.plots import Panel, save_plot
from ordered_signals.evaluation.reports.report import JSON_VERSION, dashed, write_json
from ordered_signals.games.game import OrderedGame
from ordered_signals.games.registry import short_name
from ordered_signals.storage.text import write_csv

_NESTED = ("curve", "criteria", "interval", "seat_buckets")


def as_json(game: OrderedGame, rows: Sequence[Row]) -> dict[str, Any]:
    return {"version": JSON_VERSION, "game": str(game), "results": [asdict(row) for row in rows]}


def save_tables(game: OrderedGame, rows: Sequence[Row], folder: Path) -> list[str]:
    """Return the files' names."""
    write_json(folder / "results.json", as_json(game, rows))
    records = []
    for row in rows:
        record = {name: v for name, v in vars(row).items() if name not in _NESTED}
        record["buckets"] = dashed(*row.seat_buckets)
        record["mb_per_game"] = milliblinds(game, row.exploitability)
        if any(each.interval is not None for each in rows):
            ends = row.interval or (row.exploitability, row.exploitability)
            record["interval_low"], record["interval_high"] = ends
        records.append(record | row.criteria)
    write_csv(folder / "results.csv", list(records[0]), [list(r.values()) for r in records])
    return ["results.csv", "results.json"]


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
