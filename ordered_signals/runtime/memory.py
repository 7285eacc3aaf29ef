"""How much more memory this process may take: the least that any of its limits leaves."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from ordered_signals.errors import NoRoomError, format_shortfall

CGROUP_ROOT, OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_TRIFLE = 1e6  # bytes; to read the limits would take longer than such a job
# By version: the limit, the use, and the entry of memory.stat for file pages that can be dropped.
_V2 = ("memory.max", "memory.current", ("active_file", "inactive_file"))
_V1 = (
    "memory.limit_in_bytes",
    "memory.usage_in_bytes",
    ("total_active_file", "total_inactive_file"),
)


def require_memory(needed: float, job: str, remedy: str) -> None:
    """Refuse a job that needs more bytes than this process may still take."""
    if needed < _TRIFLE:
        return
    free, limit = free_memory()
    if needed > free:
        need, room = format_shortfall(needed, free)
        raise NoRoomError(
            f"{job} needs about {need} of memory, and {room} is free{limit}. {remedy}"
        )


def free_memory() -> tuple[int, str]:
    """Return the bytes, and words that name the limit unless it is the machine's."""
    limits = [(psutil.virtual_memory().available, ""), *_cgroups(), *_rlimits(), *_dask()]
    free, name = min(limits)
    return max(free, 0), name


def _cgroups() -> Iterator[tuple[int, str]]:
    lines: list[str] = []
    with suppress(OSError):
        lines = OWN_CGROUPS.read_text().splitlines()
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        root, (limit, use, cached) = CGROUP_ROOT / controllers, _V1 if controllers else _V2
        own = Path(path.lstrip("/"))
        for group in (own, *own.parents):  # in a container, only the root may exist
            with suppress(OSError, ValueError):  # "max" is no limit
                room = int((root / group / limit).read_text())
                room -= int((root / group / use).read_text())
                yield room + _droppable(root / group, cached), " under this cgroup's limit"


def _droppable(group: Path, names: tuple[str, ...]) -> int:
    with suppress(OSError):
        entries = map(str.split, (group / "memory.stat").read_text().splitlines())
        return sum(int(value) for name, value in entries if name in names)
    return 0


def _rlimits() -> Iterator[tuple[int, str]]:
    if sys.platform != "linux":  # elsewhere they are not enforced
        return
    import resource

    for kind, field, flag in (
        (resource.RLIMIT_AS, "vms", "v"),
        (resource.RLIMIT_DATA, "data", "d"),
    ):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            yield limit - getattr(psutil.Process().memory_info(), field), f" under ulimit -{flag}"


def _dask() -> Iterator[tuple[int, str]]:
    """Dask restarts a worker at 95% of its limit."""
    worker = getattr(sys.modules.get("distributed"), "Worker", None)
    for instance in list(getattr(worker, "_instances", ())):
        if limit := instance.memory_manager.memory_limit:
            used = psutil.Process().memory_info().rss
            yield int(0.95 * limit) - used, " under this Dask worker's --memory-limit"


@contextmanager
def without_collection() -> Iterator[None]:
    """While many objects are made, Python would search all of them for garbage again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
