"""What a long build will cost, said before it starts."""

import shutil
from collections.abc import Sequence
from contextlib import suppress

from ordered_signals.abstractions.spec import Step
from ordered_signals.errors import format_bytes
from ordered_signals.runtime.memory import require_memory
from ordered_signals.runtime.progress import reporter
from ordered_signals.runtime.threads import num_threads
from ordered_signals.space import ObservationSpace
from ordered_signals.storage.store import cache_folder

_LONG_BUILD_HANDS = 20_000_000

# Per hand of the last phase, from Hold'em at 169-5000-5000-5000 (docs/holdem.md): core-nanoseconds,
# bytes of memory and bytes of cache.
_EXACT = (350, 20, 9)
_RATES = {
    "ehs": (450, 21, 12),
    "ehs2": (450, 21, 12),
    "bins": (2000, 21, 3),
    "ochs": (4400, 34, 12),
    "distribution": (2600, 30, 12),
    "paemd": (4000, 30, 12),
    "public": (2800, 30, 12),
    "krwemd": (2700, 32, 30),
    "learned": (39_000, 38, 18),  # at 1,000 buckets
}


def announce_cost(space: ObservationSpace, steps: Sequence[Step]) -> None:
    """Report time, memory and disk, and refuse a build that memory cannot hold."""
    names = {step.name for step in steps if step.table is None} - {"none", "lossless"}
    hands = space.numbering(space.last).size
    if hands < _LONG_BUILD_HANDS or not names:
        return
    rates = [_RATES.get(name, _EXACT) for name in names]
    time, memory, disk = (hands * max(column) for column in zip(*rates, strict=True))
    require_memory(memory, f"A build over {hands:,} hands", "Use a smaller deck or fewer cards.")
    folder = cache_folder()
    message = (
        f"From an empty cache this build takes roughly {time / 6e10 / num_threads():.1f} minutes, "
        f"{format_bytes(memory)} of memory and {format_bytes(disk)} of disk in {folder}. "
        "If it is stopped, the same command resumes it."
    )
    with suppress(OSError):
        if shutil.disk_usage(folder).free < disk:
            message += " That disk is too full to keep all of it."
    reporter().note(message)
