"""The one way to keep work on disk and to take it up again.

What a job has computed is keyed by the code that made it too, since other code may give other
numbers. A solve's checkpoint is keyed only by its run, and so outlives an upgrade.
"""

import hashlib
import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import platformdirs

from ordered_signals.errors import InputError
from ordered_signals.runtime.code_identity import release
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.interrupts import saving
from ordered_signals.runtime.progress import reporter
from ordered_signals.storage.archive import open_archive, write_archive

Arrays = dict[str, Array]
Work = TypeVar("Work")

INTERVAL_SECONDS = 20.0
_MAX_SHARE_OF_TIME = 0.04
_NAMING = 1  # fixed, since checkpoints and pickled games find their files by name
_ANY_CODE = ("checkpoint",)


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


class Store:
    """One file. Without a path it keeps nothing. `loss` tells the user what a failed save means."""

    def __init__(self, path: Path | None, kind: str, loss: str, is_users: bool = False) -> None:
        self.path, self.is_users, self._kind, self._loss = path, is_users, kind, loss
        self.least_interval, self._interval = 0.0, INTERVAL_SECONDS
        self._saved = time.monotonic()

    @property
    def is_due(self) -> bool:
        """Whether enough time has passed for another save."""
        return time.monotonic() - self._saved >= max(self._interval, self.least_interval)

    @property
    def _code(self) -> str | None:
        return None if self._kind in _ANY_CODE else release()

    def load(self, read: Callable[[dict[str, Any], Arrays], Work]) -> Work | None:
        """A file of the cache that does not fit counts as none. A user's is an error."""
        if self.path is None or not os.path.exists(self.path):
            return None
        try:
            with open_archive(self.path, self._kind, mapped=not self.is_users) as (fields, arrays):
                return read(fields, arrays) if fields.get("code") == self._code else None
        except InputError:
            if self.is_users:
                raise
        return None

    def save(self, fields: Mapping[str, Any], arrays: Mapping[str, Array]) -> bool:
        if self.path is None:
            return False
        start = time.monotonic()
        try:
            with saving():
                write_archive(self.path, self._kind, {**fields, "code": self._code}, arrays)
        except InputError as error:
            advice = "" if self.is_users else " ORDERED_SIGNALS_CACHE moves the cache."
            reporter().warn(f"{self._loss} {error}{advice}")
            return False
        finally:
            self._saved = time.monotonic()
            self._interval = max(INTERVAL_SECONDS, (self._saved - start) / _MAX_SHARE_OF_TIME)
        return True


@contextmanager
def unfinished(key: str | None, kind: str, loss: str) -> Iterator[Store]:
    """Hold a file of the cache until its job ends without an error, and then remove it.

    The store keeps nothing if there is no key, or if the same job is running elsewhere.
    """
    with ExitStack() as stack:
        path = None if key is None else cache_path(key)
        if path is not None and not stack.enter_context(claimed(path)):
            reporter().warn(f"The same job is running elsewhere. {loss}")
            path = None
        yield Store(path, kind, loss)
        if path is not None:
            with suppress(OSError):
                path.unlink()
