"""One game at one size of the leaderboard: who enters, and how each is graded."""

import os
from statistics import median
from typing import NamedTuple

from ordered_signals.evaluation.experiments.runs import (
    grade,
    resolved_solve,
    sampled_solve,
    timed_build,
)
from ordered_signals.evaluation.experiments.scores import Score
from ordered_signals.evaluation.runs.choice import MODES
from ordered_signals.games.game import OrderedGame
from ordered_signals.games.registry import load_game
from ordered_signals.runtime.executor import distribute

OURS, NEAREST, LOSSLESS = "learned", "weva", "lossless"

_PLAINEST = "ehs"
_METHODS = (
    *("bins", "ehs", "ehs2", "expectation", "potential", "distribution", "ochs", "paemd"),
    *("public", "krwemd", NEAREST, OURS),
)
_SAMPLED_METHODS = ("ehs", "distribution", "paemd", "public", "krwemd", OURS)
_LARGE_METHODS = ("ochs", *_SAMPLED_METHODS)
_SPOT_METHODS = ("bins", "ehs", "ehs2", "distribution", "ochs", "paemd", "krwemd", NEAREST, OURS)
_FINALISTS = 2  # published methods per mode that get every seed


class Heat(NamedTuple):
    game: str
    size: str
    iterations: int
    seeds: int = 1
    is_large: bool = False  # so it trains on sampled boards, and has no lossless solve
    boards: int | None = None  # for a sampled grade
    folder: str = ""  # that holds the game's file
    resolves: bool = False  # its leaders, and `ehs`, are graded re-solving too
    resolved_boards: int | None = None

    def load(self) -> OrderedGame:
        return load_game(os.path.join(self.folder, self.game))

    @property
    def modes(self) -> tuple[str, ...]:
        return MODES[:1] if self.is_large else MODES

    @property
    def specs(self) -> dict[str, str]:
        """Each entrant's spec, by its name."""
        if self.folder:  # the papers have no set-ups for these, but for weva's
            specs = {method: f"{method}:{self.size}" for method in _SPOT_METHODS}
            return specs | {f"{NEAREST} (paper)": f"{specs[NEAREST]}:initial", LOSSLESS: LOSSLESS}
        methods = _SAMPLED_METHODS if self.boards else _LARGE_METHODS
        specs = {}
        for method in methods if self.is_large else _METHODS:
            specs[method] = f"{method}:{self.size}"
            if papers := _papers_spec(method, self.size):
                specs[f"{method} (paper)"] = papers
        return specs if self.is_large else specs | {LOSSLESS: LOSSLESS}


def _papers_spec(method: str, size: str) -> str | None:
    """Return the set-up of the method's paper, where that is not our default."""
    match method, size.split("-"):
        case "ehs", _:
            return f"ehs:{size}:width"
        case "ehs2", _:
            return f"ehs2:{size}:percentile"
        case "weva", _:
            return f"weva:{size}:initial"
        case "paemd", [first, flop, turn, river]:
            return f"distribution:{first}+paemd:{flop}:restarts25+distribution:{turn}+ochs:{river}"
        case "paemd", _:
            return f"paemd:{size}:ochs:restarts25"
    return None


class Entry(NamedTuple):
    scores: tuple[Score, ...]  # by mode
    build_seconds: float
    solve_seconds: float  # in the first mode
    seeds: int = 1
    resolved: Score | None = None  # from seed 0, in the first mode


def run_heat(heat: Heat) -> dict[str, Entry]:
    """Every entrant runs seed 0. More seeds go to ours, its nearest rival and the best others."""
    runs: dict[str, list[Entry]] = {name: [] for name in heat.specs}

    def run(jobs: list[tuple[str, int]]) -> None:
        entries = distribute(f"{heat.game} at {heat.size}", _enter, jobs, heat, threaded=False)
        for (name, _), entry in zip(jobs, entries, strict=True):
            runs[name].append(entry)

    run([(name, 0) for name in runs])
    firsts, finalists = {name: entries[0] for name, entries in runs.items()}, {OURS}
    finalists |= {NEAREST} & runs.keys()
    others = {name: entry for name, entry in firsts.items() if not name.startswith(NEAREST)}
    for column in range(len(heat.modes)):
        finalists |= set(published_by_score(others, column)[:_FINALISTS])
    run([(name, seed) for name in sorted(finalists) for seed in range(1, heat.seeds)])
    medians = {name: _median(entries) for name, entries in runs.items()}
    for name in (OURS, *published_by_score(medians, 0)[:_FINALISTS], _PLAINEST):
        if heat.resolves and medians[name].resolved is None:
            medians[name] = medians[name]._replace(resolved=resolved_score(heat, name))
    return medians


def resolved_score(heat: Heat, name: str) -> Score:
    game, algorithm = heat.load(), "pcs" if heat.is_large else "dcfr"
    seats, _ = timed_build(game, heat.specs[name])
    return resolved_solve(game, seats, algorithm, heat.iterations, heat.resolved_boards)


def published_by_score(entries: dict[str, Entry], column: int) -> list[str]:
    names = [name for name in entries if name not in (OURS, LOSSLESS)]
    return sorted(names, key=lambda name: entries[name].scores[column].mean)


def _enter(job: tuple[str, int], heat: Heat) -> Entry:
    game, (name, seed) = heat.load(), job
    seats, build_seconds = timed_build(game, heat.specs[name], seed)
    if heat.is_large:
        score, seconds = sampled_solve(game, seats, heat.iterations, heat.boards, seed)
        return Entry((score,), build_seconds, seconds)
    modes = MODES[:1] * len(MODES) if name == LOSSLESS else MODES  # one solve answers for both
    grades = [grade(game, seats, mode, heat.iterations) for mode in modes]
    scores = tuple(Score.exactly(game, each.exploitability) for each in grades)
    return Entry(scores, build_seconds, grades[0].seconds)


def _median(runs: list[Entry]) -> Entry:
    by_mode = zip(*(run.scores for run in runs), strict=True)
    scores = [sorted(each, key=lambda score: score.mean)[len(runs) // 2] for each in by_mode]
    build_seconds = median(run.build_seconds for run in runs)
    solve_seconds = median(run.solve_seconds for run in runs)
    return Entry(tuple(scores), build_seconds, solve_seconds, len(runs))
