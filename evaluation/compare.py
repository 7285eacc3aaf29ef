"""Several abstractions of one game, side by side."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

from ordered_signals.abstractions.abstracted_game import seats_string
from ordered_signals.abstractions.abstraction import Abstraction
from ordered_signals.abstractions.build import (
    Source,
    build_abstraction,
    check_source,
    load_abstraction,
    names_file,
    real_game,
)
from ordered_signals.abstractions.methods.context import uses_user_method
from ordered_signals.abstractions.spec import loses_nothing, parse_spec
from ordered_signals.errors import require_choice
from ordered_signals.evaluation import measures
from ordered_signals.evaluation.evaluate import evaluate
from ordered_signals.evaluation.runs.checkpoint import Point
from ordered_signals.evaluation.runs.choice import MODES, choose, choose_boards
from ordered_signals.evaluation.runs.kept_rows import kept_rows
from ordered_signals.evaluation.runs.plan import make_plan
from ordered_signals.evaluation.strategy import Strategy
from ordered_signals.games.game import OrderedGame, require_same_game
from ordered_signals.runtime.executor import distribute
from ordered_signals.runtime.progress import reporter


@dataclass(frozen=True)
class Row:
    """One solve of `compare`.

    `abstraction` is its name, and `mode` the mode. `buckets`, `iterations`, `value`,
    `exploitability`, `seconds`, `engine`, `algorithm`, `curve` and `interval` are as in `Result`.
    `criteria` has the fields of `criteria()`, if they were asked for. Values are in chips per hand.
    """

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
    interval: tuple[float, float] | None = None


def compare(
    game: Any,
    specs: Sequence[Source] | str,
    mode: str = "symmetric",
    *,
    engine: str = "auto",
    iterations: int | None = None,
    algorithm: str | None = None,
    target: float | None = None,
    reference: Source | None = None,
    criteria: bool = False,
    seed: int = 0,
    seconds: float | None = None,
    boards: int | None = None,
) -> list[Row]:
    """Solve each abstraction and grade it, as the `compare` command does.

    Args:
        game: The real game, or its name.
        specs: Specs, files, abstractions or functions. Each gives a row per mode.
        mode: `symmetric`, `asymmetric` or `both`.
        engine: As in `evaluate`, like `iterations`, `algorithm`, `target`, `reference` and `seed`.
        seconds: Of training, for each row.
        boards: For sampled grades, as in `evaluate`. Every row takes the same boards.
        criteria: Add Gilpin and Sandholm's criteria, with the first row as the rival.

    Raises:
        InputError: A spec or a file is wrong. That is found before any solve starts.
        TooLargeError: The game does not fit in memory.

    >>> [(row.abstraction, row.buckets) for row in compare("leduc", ["lossless", "poi"])]
    [('lossless', (3, 9)), ('poi', (3, 3))]
    """
    game = real_game(game)
    require_choice("mode", mode, (*MODES, "both"))
    modes = MODES if mode == "both" else (mode,)
    is_counted = iterations is not None or target is not None
    engine, algorithm = choose(game, modes[-1], engine, algorithm, is_counted)
    boards = choose_boards(game, boards, criteria or target is not None or reference is not None)
    make_plan(engine, algorithm, iterations, seconds, target)
    solves = []
    for spec in [specs] if isinstance(specs, str) else specs:
        name, parts = _resolved(game, spec)
        solves += [_Solve(name, parts, group) for group in _mode_groups(name, modes, algorithm)]
    options = {
        "engine": engine,
        "iterations": iterations,
        "algorithm": algorithm,
        "target": target,
        "reference": None if reference is None else _resolved(game, reference)[1][0],
        "seed": seed,
        "seconds": seconds,
        "boards": boards,
    }
    if criteria:
        return _judged(game, solves, options)
    with kept_rows([_key(game, solve, options) for solve in solves]) as kept:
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


def _resolved(game: OrderedGame, source: Source) -> tuple[str, list[str | Abstraction]]:
    """Return its name and its parts. Files are read here, where the user's are, and at once."""
    if isinstance(source, list | tuple):
        source = "+".join(source)
    if not isinstance(source, str):
        built = build_abstraction(game, source)
        return built.spec, [built]
    parts: list[str | Abstraction] = []
    for part in source.split(";"):
        if names_file(part):
            parts.append(load_abstraction(part, game))
        else:
            check_source(game, part)
            parts.append(part)
    return source, parts


def _mode_groups(spec: str, modes: Sequence[str], algorithm: str) -> list[Sequence[str]]:
    is_one_solve = loses_nothing(spec) or algorithm == "cfr-br"
    return [modes] if is_one_solve else [[mode] for mode in modes]


def _judged(game: OrderedGame, solves: list[_Solve], options: dict[str, Any]) -> list[Row]:
    unconfined: dict[str, Any] = options | {"reference": None}
    equilibrium = evaluate(game, "lossless", **unconfined).policy
    rows, rival = [], None
    for solve, (row, policy) in zip(solves, _runs(game, solves, options, keep=True), strict=True):
        rival = rival or policy
        judged = measures.criteria(game, policy, rival, equilibrium, reference=options["reference"])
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


def _key(game: OrderedGame, solve: _Solve, options: dict[str, Any]) -> str | None:
    names, settings = [], options | {"reference": None}
    for each in (*solve.source, options["reference"] or "none"):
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
    curve, interval = [Point(*point) for point in row.curve], row.interval
    interval = None if interval is None else (interval[0], interval[1])
    return replace(row, buckets=tuple(row.buckets), curve=curve, interval=interval)
