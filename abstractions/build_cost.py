"""What a long build will cost, said before it starts."""

import shutil
from collections.abc import Sequence
from contextlib import suppress
from statistics import fmean
from typing import NamedTuple

from ordered_signals.abstractions.spec import Cost, Step, methods
from ordered_signals.errors import format_bytes
from ordered_signals.games.game import OrderedGame
from ordered_signals.runtime.memory import require_memory
from ordered_signals.runtime.progress import format_duration, reporter
from ordered_signals.runtime.threads import num_threads
from ordered_signals.storage.store import cache_folder

_LONG_BUILD_HANDS = 20_000_000

_MEASURED_BUCKETS = 5000


class _Rate(NamedTuple):
    """Per hand of the last phase, from Hold'em at 169-5000-5000-5000 (docs/holdem.md)."""

    nanoseconds: float  # of one core
    memory: float
    disk: float
    clusters: bool = True  # so its time grows with the buckets


_EXACT = _Rate(350, 20, 9, clusters=False)
_RATES = {
    "ehs": _Rate(450, 21, 12, clusters=False),
    "ehs2": _Rate(450, 21, 12, clusters=False),
    "bins": _Rate(2000, 21, 3, clusters=False),
    "ochs": _Rate(4400, 34, 12),
    "distribution": _Rate(2600, 30, 12),
    "paemd": _Rate(4000, 30, 12),
    "public": _Rate(2800, 30, 12),
    "krwemd": _Rate(2700, 32, 30),
    "learned": _Rate(23_000, 38, 18),  # at 1,000 buckets, and without its training
}


def announce_cost(game: OrderedGame, steps: Sequence[Step]) -> None:
    """Report time, memory and disk, and refuse a build that memory cannot hold."""
    names = {step.name for step in steps if step.table is None} - {"none", "lossless"}
    hands = game.space.numbering(game.space.last).size
    if hands < _LONG_BUILD_HANDS or not names:
        return
    costs = [_cost(name, game, steps, hands) for name in sorted(names)]
    _, memory, remedy = max(costs, key=lambda cost: cost.memory)
    require_memory(memory, f"A build over {hands:,} hands", remedy)
    seconds = max(cost.seconds for cost in costs) / num_threads()
    disk = hands * max(_RATES.get(name, _EXACT).disk for name in names)
    folder = cache_folder()
    message = (
        f"From an empty cache this build takes roughly {format_duration(seconds)}, "
        f"{format_bytes(memory)} of memory and {format_bytes(disk)} of disk in {folder}. "
        "If it is stopped, the same command resumes it."
    )
    with suppress(OSError):
        if shutil.disk_usage(folder).free < disk:
            message += " That disk is too full to keep all of it."
    reporter().note(message)


def _cost(name: str, game: OrderedGame, steps: Sequence[Step], hands: int) -> Cost:
    rate = _RATES.get(name, _EXACT)
    seconds = hands * rate.nanoseconds / 1e9
    counts = [step.argument for step in steps[1:] if step.name == name]
    if rate.clusters and counts:
        seconds *= max(fmean(counts) / _MEASURED_BUCKETS, 1)
    tables = Cost(seconds, hands * rate.memory, "Use a smaller deck or fewer cards.")
    training = methods[name].training_cost(game, steps)
    if training is None:
        return tables
    _, memory, remedy = max(tables, training, key=lambda cost: cost.memory)
    return Cost(tables.seconds + training.seconds, memory, remedy)
