"""A long run of independent pieces that says its time first, and survives Ctrl-C or a kill."""

from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from ordered_signals.evaluation.engine.measuring.ledger import merged
from ordered_signals.evaluation.engine.measuring.measurement import Measurement
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.executor import distribute, parallelism
from ordered_signals.runtime.progress import format_duration, reporter
from ordered_signals.runtime.threads import Item
from ordered_signals.storage.store import Arrays, unfinished

LONG_SECONDS = 10.0  # of one core
_PIECE_SECONDS = 0.02  # of one core, at the least


class _Progress(NamedTuple):
    """Replaced whole, so that an interrupt never finds it half updated."""

    done: int
    totals: Arrays


def exact_values(measurement: Measurement) -> list[float]:
    """Return each contest's value."""
    return exact_audit(measurement)[0]


def exact_audit(measurement: Measurement) -> tuple[list[float], Arrays]:
    """Return a ledger's arrays too."""
    trunk, seconds = measurement.trunk, measurement.core_seconds()
    count = min(len(trunk.boards), max(1, int(seconds / _PIECE_SECONDS)))
    pieces = np.array_split(np.arange(len(trunk.boards)), count)
    totals = add_up("The exact measure", _values_below, pieces, measurement, seconds)
    values = [trunk.value(n, totals.pop(str(n))) for n in range(len(measurement.contests))]
    ledger = measurement.ledger()
    trunk.enter(ledger)
    return values, totals | ledger.arrays


def _values_below(boards: Array, measurement: Measurement) -> Arrays:
    contests, ledger = range(len(measurement.contests)), measurement.ledger()
    values = measurement.trunk.values_below(contests, boards, ledger=ledger)
    return {str(contest): array for contest, array in enumerate(values)} | ledger.arrays


def add_up(
    description: str,
    work: Callable[[Item, Measurement], Arrays],
    pieces: Sequence[Item],
    measurement: Measurement,
    core_seconds: float,
) -> Arrays:
    """Merge the pieces' arrays by name, in order. `description` must tell runs apart."""
    is_long, total = core_seconds > LONG_SECONDS, len(pieces)
    key = f"{description} in {total} pieces of {measurement.identity}" if is_long else None
    with unfinished(key, "measurement", "No checkpoint is kept.") as store:
        progress = store.load(_read) or _Progress(0, {})
        if is_long:
            _announce(description, progress.done, total, core_seconds)
        results = distribute(description, work, pieces, measurement, done=progress.done)
        try:
            with closing(results):
                for arrays in results:
                    totals = merged(measurement.by, progress.totals, arrays)
                    progress = _Progress(progress.done + 1, totals)
                    if store.is_due:
                        store.save({"done": progress.done}, progress.totals)
        except BaseException:
            if progress.done and store.save({"done": progress.done}, progress.totals):
                reporter().note(f"Stopped at {progress.done:,} of {total:,}. Repeat to resume.")
            raise
        return progress.totals


def _read(fields: dict[str, Any], arrays: Arrays) -> _Progress:
    return _Progress(int(fields["done"]), {name: array.copy() for name, array in arrays.items()})


def _announce(description: str, done: int, total: int, core_seconds: float) -> None:
    threads = parallelism()
    left = format_duration(core_seconds * (1 - done / total) / threads)
    resuming = f"Resuming from {done:,} of {total:,}. " if done else ""
    cores = "1 thread" if threads == 1 else f"{threads} threads"
    reporter().note(f"{resuming}{description} takes about {left} on {cores}.")
