"""Every method on five games, and on Libratus's endgames. No figure here is from a paper."""

from itertools import combinations
from pathlib import Path
from typing import Any

from ordered_signals.errors import InputError, require_choice
from ordered_signals.evaluation.experiments.heats import (
    LOSSLESS,
    OURS,
    Entry,
    Heat,
    published_by_score,
    run_heat,
)
from ordered_signals.evaluation.reports.plots import Panel
from ordered_signals.evaluation.reports.report import Figure, Report, Sheet, scale_of
from ordered_signals.games.spots.files import is_endgame

Entries = dict[str, Entry]

_FULL = (
    Heat("rhode_island", "13-25-125", 400),
    Heat("rhode_island", "13-50-250", 400, seeds=3, resolves=True),
    Heat("rhode_island", "13-100-750", 400),
    Heat("numeral211", "100-100-150", 300),
    Heat("numeral211", "100-225-396", 300, seeds=3, resolves=True),
    Heat("flop_holdem", "169-200", 300, resolves=True),
    Heat("flop_holdem", "169-500", 300),
    Heat(
        "limit_holdem(ranks=6)",
        "36-200-200-200",
        6_000_000,
        seeds=3,
        is_large=True,
        resolves=True,
        resolved_boards=24,
    ),
    Heat("limit_holdem", "169-1000-1000-1000", 10_000_000, is_large=True, boards=24),
)
_QUICK = (
    Heat("rhode_island(ranks=6,max_bets=1)", "6-8-12", 20, seeds=3),
    Heat("rhode_island(ranks=6,max_bets=1)", "6-16-40", 20, resolves=True),
    Heat("limit_holdem(ranks=5,suits=2,max_bets=1)", "25-10-10-10", 1, is_large=True, boards=4),
)


_ENDGAME_BETS = "0.5/1/allin:1/allin"  # Brown and Sandholm 2019


def _endgames(folder: Path, quick: bool) -> list[Heat]:
    """They carry no licence, so the user brings them."""
    files = sorted(path.name for path in folder.glob("*") if is_endgame(str(path)))
    if not files:
        raise InputError(
            f"{folder} is no folder with endgames, such as subgame1.txt. Name your copy of the "
            "repository CMU-EM/LibratusEndgames."
        )
    size, iterations = ("5", 5) if quick else ("50", 300)
    games = (f"{name}(bet_sizes={_ENDGAME_BETS})" for name in files)
    heats = [Heat(game, size, iterations, folder=str(folder.absolute())) for game in games]
    for heat in heats:
        heat.load()  # so that a bad file stops the run at once
    return heats


def _is_chosen(heat: Heat, game: str | None) -> bool:
    return game is None or game in _names(heat)


def _names(heat: Heat) -> list[str]:
    return ["endgames", _title(heat)] if heat.folder else [heat.game]


def _title(heat: Heat) -> str:
    return heat.game.rpartition("(")[0] if heat.folder else heat.game


def run(quick: bool, game: str | None = None, endgames: Path | None = None) -> Report:
    """A heat keeps its number when only one game is run."""
    heats, report = list(_QUICK if quick else _FULL), Report("Leaderboard")
    heats += [] if endgames is None else _endgames(endgames, quick)
    if game is not None:
        require_choice("game of the leaderboard", game, {n for heat in heats for n in _names(heat)})
    results = {heat: run_heat(heat) for heat in heats if _is_chosen(heat, game)}
    for heat, entries in results.items():
        name = f"heat{heats.index(heat) + 1}"
        report.tables.append(_standings(name, heat, entries))
        if heat.boards:
            report.tables.append(_differences(f"{name}_pairs", heat, entries))
    whole = {heat: entries for heat, entries in results.items() if not heat.folder}
    spots = {heat: entries for heat, entries in results.items() if heat.folder}
    parts = {"summary": whole, "endgames": spots}
    report.tables += [_summary(name, part) for name, part in parts.items() if part]
    if panels := _panels({heat: each for heat, each in whole.items() if not heat.is_large}):
        report.figures.append(Figure("leaderboard", panels))
    return report


def _standings(name: str, heat: Heat, entries: Entries) -> Sheet:
    header = ["method", *heat.modes, "seeds", "build seconds", "solve seconds"]
    header += ["95% margin"] if heat.boards else []
    header += ["re-solved", "its 95% margin"] if heat.resolves else []
    rows = []
    for method, entry in _ranked(entries).items():
        row: list[Any] = [method, *(score.grade for score in entry.scores)]
        row += [entry.seeds, entry.build_seconds, entry.solve_seconds]
        row += [entry.scores[0].margin] if heat.boards else []
        if entry.resolved is not None:
            row += [entry.resolved.grade, entry.resolved.margin]
        rows.append(row + [None] * (len(header) - len(row)))
    scale = scale_of(heat.load())
    title = f"{heat.game} at {heat.size}: {scale.name} after {heat.iterations:,} iterations"
    return Sheet(name, title, header, rows, 1 + scale.more_decimals)


def _differences(name: str, heat: Heat, entries: Entries) -> Sheet:
    rows = []
    for better, worse in combinations(_ranked(entries), 2):
        lead = entries[worse].scores[0].minus(entries[better].scores[0])
        rows.append((better, worse, lead.mean, lead.margin))
    title = f"{heat.game}: each pair's difference in mb/g, on the same {heat.boards} flops"
    return Sheet(name, title, ("method", "leads", "by", "95% margin"), rows, 1)


def _ranked(entries: Entries) -> Entries:
    return dict(sorted(entries.items(), key=lambda item: item[1].scores[0].mean))


def _summary(name: str, results: dict[Heat, Entries]) -> Sheet:
    scale = scale_of(next(iter(results)).load())
    rows: list[tuple[Any, ...]] = []
    for heat, entries in results.items():
        for column, mode in enumerate(heat.modes):
            means = {name: entry.scores[column].grade for name, entry in entries.items()}
            rival = published_by_score(entries, column)[0]
            change = f"{means[OURS] / means[rival] - 1:+.0%}"
            figures = (means[rival], means[OURS], change, means.get(LOSSLESS))
            rows.append((_title(heat), heat.size, mode, rival, *figures))
    header = ("game", "buckets", "mode", "best published", f"its {scale.name}", OURS, "change")
    title = f"{OURS} against the best published method"
    return Sheet(name, title, (*header, LOSSLESS), rows, 1 + scale.more_decimals)


def _panels(results: dict[Heat, Entries]) -> list[Panel]:
    """The lossless solve has no bucket count, and lies far below the rest."""
    curves: dict[str, dict[str, list[tuple[float, float]]]] = {}
    for heat, entries in results.items():
        buckets = int(heat.size.rpartition("-")[2])
        for column, mode in enumerate(heat.modes):
            series = curves.setdefault(f"{heat.game}, {mode}", {})
            for name, entry in entries.items():
                if name != LOSSLESS:
                    series.setdefault(name, []).append((buckets, entry.scores[column].grade))
    axes = ("buckets in the last phase", "exploitability (mb/g)")
    return [Panel(title, *axes, each, log="xy", emphasis=OURS) for title, each in curves.items()]
