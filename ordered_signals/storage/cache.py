"""Costly results on disk. The cache may be missing, read-only or damaged: then we compute."""

import re
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ordered_signals.storage.archive import remove_leftovers
from ordered_signals.storage.journal import discard, journal
from ordered_signals.storage.store import Arrays, Store, cache_folder, cache_path, claimed

_WORTH_KEEPING_SECONDS = 1.0
_OUR_NAMES = re.compile(r"[0-9a-f]{32}\.(osg|lock|journal)")


def cached(key: str, compute: Callable[[], Arrays]) -> Arrays:
    """Return what `compute` gives. A second process waits for the first and reads its result."""

    def read(fields: dict[str, Any], arrays: Arrays) -> Arrays | None:
        return arrays if fields["key"] == key else None

    path = cache_path(key)
    store = Store(path, "cache", "Not cached.")
    if (found := store.load(read)) is not None:
        return found
    with claimed(path, wait=True):
        if (found := store.load(read)) is not None:
            return found
        start, steps = time.perf_counter(), path.with_suffix(".journal")
        with journal(steps):
            arrays = compute()
        if time.perf_counter() - start > _WORTH_KEEPING_SECONDS:
            store.save({"key": key}, arrays)
        discard(steps)
        return arrays


class Contents(NamedTuple):
    folder: Path
    entries: int
    size: int  # in bytes


def _entries() -> list[Path]:
    """The folder may be one that the user keeps other files in."""
    with suppress(OSError):
        return [path for path in cache_folder().iterdir() if _OUR_NAMES.fullmatch(path.name)]
    return []


def contents() -> Contents:
    entries, size = [path for path in _entries() if path.suffix != ".lock"], 0
    for entry in entries:
        with suppress(OSError):
            size += sum(f.stat().st_size for f in (entry.rglob("*") if entry.is_dir() else [entry]))
    return Contents(cache_folder(), len(entries), size)


def clear() -> None:
    """Remove every entry that no running job holds."""
    for path in {entry.with_suffix(".osg") for entry in _entries()}:
        with claimed(path) as is_free:
            if is_free:
                discard(path.with_suffix(".journal"))
                for file in (path, path.with_suffix(".lock")):
                    with suppress(OSError):
                        file.unlink()
    remove_leftovers(cache_folder())
