"""A long run of independent pieces that says its time first, and survives Ctrl-C or a kill."""

import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

from ordered_signals.errors import InputError
from ordered_signals.evaluation.streaming.measurement import Measurement
from ordered_signals.runtime.code_identity import release
from ordered_signals.runtime.compiled import Item
from ordered_signals.runtime.executor import distribute, parallelism
from ordered_signals.runtime.interrupts import saving
from ordered_signals.runtime.progress import format_duration, reporter
from ordered_signals.storage.archive import open_archive, write_archive
from ordered_signals.storage.cache import Arrays, cache_path, claimed

LONG_SECONDS = 10.0  # of one core
INTERVAL_SECONDS = 20.0


class _Progress(NamedTuple):
    """Replaced whole, so that an interrupt never finds it half updated."""

    done: int
    totals: Arrays


def add_up(
    description: str,
    work: Callable[[Item, Measurement], Arrays],
    pieces: Sequence[Item],
    measurement: Measurement,
    core_seconds: float,
) -> Arrays:
    """Sum the pieces' arrays by name, in order. `description` must tell runs apart."""
    if core_seconds <= LONG_SECONDS:
        return _add_up(description, work, pieces, measurement, None, _Progress(0, {}))
    path = cache_path(
        f"{description} in {len(pieces)} pieces of {measurement.identity} {release()}"
    )
    with claimed(path) as is_ours:
        progress = _load(path)
        _announce(description, progress.done, len(pieces), core_seconds)
        return _add_up(description, work, pieces, measurement, path if is_ours else None, progress)


def _add_up(
    description: str,
    work: Callable[[Item, Measurement], Arrays],
    pieces: Sequence[Item],
    measurement: Measurement,
    path: Path | None,
    progress: _Progress,
) -> Arrays:
    due = time.monotonic() + INTERVAL_SECONDS
    results = distribute(description, work, pieces, measurement, done=progress.done)
    try:
        with closing(results):
            for arrays in results:
                sums = {name: progress.totals.get(name, 0) + a for name, a in arrays.items()}
                progress = _Progress(progress.done + 1, progress.totals | sums)
                if path is not None and time.monotonic() >= due:
                    _save(path, progress)
                    due = time.monotonic() + INTERVAL_SECONDS
    except BaseException:
        if path is not None and progress.done and _save(path, progress):
            reporter().note(f"Stopped at {progress.done:,} of {len(pieces):,}. Repeat to resume.")
        raise
    if path is not None:
        with suppress(OSError):
            path.unlink()
    return progress.totals


def _announce(description: str, done: int, total: int, core_seconds: float) -> None:
    threads = parallelism()
    left = format_duration(core_seconds * (1 - done / total) / threads)
    resuming = f"Resuming from {done:,} of {total:,}. " if done else ""
    cores = "1 thread" if threads == 1 else f"{threads} threads"
    reporter().note(f"{resuming}{description} takes about {left} on {cores}.")


def _load(path: Path) -> _Progress:
    with suppress(InputError), open_archive(path, "measurement", mapped=True) as (fields, arrays):
        return _Progress(int(fields["done"]), {name: a.copy() for name, a in arrays.items()})
    return _Progress(0, {})


def _save(path: Path, progress: _Progress) -> bool:
    fields: dict[str, Any] = {"done": progress.done}
    try:
        with saving():
            write_archive(path, "measurement", fields, progress.totals)
    except InputError as error:
        reporter().warn(f"No checkpoint was saved. {error}")
        return False
    return True
