"""Costly results on disk. The cache may be missing, read-only or damaged: then we compute."""

import hashlib
import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import platformdirs

from ordered_signals.errors import InputError
from ordered_signals.runtime.code_identity import release
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.progress import reporter
from ordered_signals.storage.archive import open_archive, remove_leftovers, write_archive
from ordered_signals.storage.journal import discard, journal

Arrays = dict[str, Array]

REVISION = 2  # raise it when a method starts to give other buckets
_NAMING = 1  # fixed, since checkpoints and pickled games find their files by name
_WORTH_KEEPING_SECONDS = 1.0
_OUR_NAMES = re.compile(r"[0-9a-f]{32}\.(osg|lock|journal)")


def cache_folder() -> Path:
    if chosen := os.environ.get("ORDERED_SIGNALS_CACHE"):
        return Path(chosen)
    with suppress(RuntimeError, KeyError):
        if (folder := Path(platformdirs.user_cache_dir("ordered-signals"))).is_absolute():
            return folder
    return Path(os.devnull, "ordered-signals")  # there is no home folder, so no cache


def cache_path(key: str) -> Path:
    name = hashlib.sha256(f"{_NAMING} {key}".encode()).hexdigest()[:32]
    return cache_folder() / f"{name}.osg"


def cached(key: str, compute: Callable[[], Arrays]) -> Arrays:
    """Return what `compute` gives. A second process waits for the first and reads its result."""
    path = cache_path(key)
    if (found := _read(path, key)) is not None:
        return found
    with claimed(path, wait=True):
        if (found := _read(path, key)) is not None:
            return found
        start, steps = time.perf_counter(), path.with_suffix(".journal")
        with journal(steps / str(REVISION)):
            arrays = compute()
        if time.perf_counter() - start > _WORTH_KEEPING_SECONDS:
            try:
                write_archive(path, "cache", {"key": key, "revision": REVISION}, arrays)
            except InputError as error:
                reporter().warn(f"Not cached. {error} ORDERED_SIGNALS_CACHE moves the cache.")
        discard(steps)
        return arrays


def cached_figures(key: str, compute: Callable[[], Arrays]) -> Arrays:
    """`cached`, for results that any change to our code may move."""
    return cached(f"{key} by {release()}", compute)


def _read(path: Path, key: str) -> Arrays | None:
    with suppress(InputError), open_archive(path, "cache", mapped=True) as (fields, arrays):
        if (fields["key"], fields.get("revision")) == (key, REVISION):
            return arrays
    return None


@contextmanager
def claimed(path: Path, wait: bool = False) -> Iterator[bool]:
    """Hold an entry of the cache. Yield False if a running job has it and we may not `wait`."""
    from filelock import FileLock, Timeout  # slow to import

    with ExitStack() as stack:
        is_ours = True
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(path.with_suffix(".lock"), timeout=-1 if wait else 0))
        except Timeout:
            is_ours = False
        except (OSError, NotImplementedError):  # where nothing can be locked, nothing is shared
            pass
        yield is_ours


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
