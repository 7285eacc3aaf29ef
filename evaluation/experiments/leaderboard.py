"""Every method on three games at several sizes. Nothing here is from a paper."""

from statistics import median
from typing import Any, NamedTuple

from ordered_signals.evaluation.experiments.runs import grade, timed_build
from ordered_signals.evaluation.measures import milliblinds
from ordered_signals.evaluation.reports.plots import Panel
from ordered_signals.evaluation.reports.report import Figure, Report, Table
from ordered_signals.evaluation.runs.choice import MODES
from ordered_signals.games.registry import load_game
from ordered_signals.runtime.executor import distribute

OURS = "learned"
METHODS = (
    *("bins", "ehs", "ehs2", "expectation", "potential", "distribution", "ochs", "paemd"),
    *("public", "krwemd", OURS),
)


class Heat(NamedTuple):
    game: str
    size: str
    iterations: int
    seeds: int = 1


class Entry(NamedTuple):
    grades: tuple[float, ...]  # mb/g in each mode
    build_seconds: float


_FULL = (
    Heat("rhode_island", "13-25-125", 200),
    Heat("rhode_island", "13-50-250", 200, seeds=3),
    Heat("rhode_island", "13-100-750", 200),
    Heat("numeral211", "100-100-150", 100),
    Heat("numeral211", "100-225-396", 200, seeds=3),
    Heat("flop_holdem", "169-200", 60),
    Heat("flop_holdem", "169-500", 60),
)
_QUICK = (
    Heat("rhode_island(ranks=6,max_bets=1)", "6-8-12", 20, seeds=3),
    Heat("rhode_island(ranks=6,max_bets=1)", "6-16-40", 20),
)


def run(quick: bool) -> Report:
    heats, report = _QUICK if quick else _FULL, Report("Leaderboard")
    results = {heat: run_heat(heat) for heat in heats}
    summary = []
    for number, (heat, entries) in enumerate(results.items(), start=1):
        rows: list[tuple[Any, ...]] = [
            (method, *_median(runs).grades, len(runs), _median(runs).build_seconds)
            for method, runs in entries.items()
        ]
        title = f"{heat.game} at {heat.size}: mb/g after {heat.iterations} iterations"
        columns = ("method", *MODES, "seeds", "build seconds")
        report.tables.append(
            Table(f"heat{number}", title, columns, sorted(rows, key=lambda r: r[1]), 1)
        )
        for column, mode in enumerate(MODES):
            grades = {method: _median(runs).grades[column] for method, runs in entries.items()}
            ours, rival = grades.pop(OURS), min(grades, key=grades.__getitem__)
            change = f"{ours / grades[rival] - 1:+.0%}"
            summary.append((heat.game, heat.size, mode, rival, grades[rival], ours, change))
    header = ("game", "buckets", "mode", "best published", "its mb/g", OURS, "change")
    report.tables.append(
        Table("summary", f"{OURS} against the best published method", header, summary, 1)
    )
    panels = [
        Panel(
            f"{game}, {mode}",
            "buckets in the last phase",
            "exploitability (mb/g)",
            {
                method: [
                    (
                        int(heat.size.rpartition("-")[2]),
                        _median(results[heat][method]).grades[column],
                    )
                    for heat in heats
                    if heat.game == game
                ]
                for method in METHODS
            },
            log="xy",
            emphasis=OURS,
        )
        for game in dict.fromkeys(heat.game for heat in heats)
        for column, mode in enumerate(MODES)
    ]
    report.figures.append(Figure("leaderboard", panels))
    return report


def run_heat(heat: Heat) -> dict[str, list[Entry]]:
    """Every method runs seed 0. More seeds go to ours, and to each mode's two best others."""
    name = f"{heat.game} at {heat.size}"
    first = distribute(name, _enter, [(method, 0) for method in METHODS], heat, threaded=False)
    entries = {method: [entry] for method, entry in zip(METHODS, first, strict=True)}
    finalists = {OURS}
    for column in range(len(MODES)):
        ranked = sorted((runs[0].grades[column], m) for m, runs in entries.items() if m != OURS)
        finalists |= {method for _, method in ranked[:2]}
    jobs = [(method, seed) for method in sorted(finalists) for seed in range(1, heat.seeds)]
    for (method, _), entry in zip(
        jobs, distribute(name, _enter, jobs, heat, threaded=False), strict=True
    ):
        entries[method].append(entry)
    return entries


def _enter(job: tuple[str, int], heat: Heat) -> Entry:
    game, (method, seed) = load_game(heat.game), job
    abstraction, seconds = timed_build(game, f"{method}:{heat.size}", seed)
    grades = (grade(game, abstraction, mode, heat.iterations).exploitability for mode in MODES)
    return Entry(tuple(milliblinds(game, chips) for chips in grades), seconds)


def _median(runs: list[Entry]) -> Entry:
    grades = tuple(median(column) for column in zip(*(run.grades for run in runs), strict=True))
    return Entry(grades, median(run.build_seconds for run in runs))
