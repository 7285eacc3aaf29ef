"""The finished steps of a long cached computation, so that it resumes after a kill.

A step is named by what it computes. `cache.cached` opens a journal, and removes it at the end.
"""

import hashlib
import shutil
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np

from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.executor import distribute
from ordered_signals.runtime.progress import reporter
from ordered_signals.runtime.threads import Item
from ordered_signals.storage.store import Arrays, Store

_WORTH_A_FILE_SECONDS = 0.3

Piece = tuple[Array, ...]

_folder: ContextVar[Path | None] = ContextVar("journal", default=None)


@contextmanager
def journal(folder: Path) -> Iterator[None]:
    token = _folder.set(folder)
    try:
        yield
    finally:
        _folder.reset(token)


def discard(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)


def digest(*parts: Any) -> str:
    """Name a step by its inputs: arrays, or values that have a full `repr`."""
    found = hashlib.sha256()
    for part in parts:
        is_array = isinstance(part, np.ndarray)
        found.update(
            np.ascontiguousarray(part).view(np.uint8).data if is_array else repr(part).encode()
        )
    return found.hexdigest()[:24]


def _store(name: str) -> Store:
    folder = _folder.get()
    return Store(folder and folder / name, "journal", "A stopped build will start afresh.")


def _load(name: str) -> list[Piece]:
    def read(fields: dict[str, Any], arrays: Arrays) -> list[Piece]:
        reporter().note_once("Resuming a stopped build.")
        return [
            tuple(arrays[f"{n}/{k}"].view(kind).copy() for k, kind in enumerate(kinds))
            for n, kinds in enumerate(fields["types"])
        ]

    return _store(name).load(read) or []


def _save(name: str, pieces: Sequence[Piece]) -> None:
    arrays = {
        f"{n}/{k}": np.ascontiguousarray(array).view(np.uint8)
        for n, piece in enumerate(pieces)
        for k, array in enumerate(piece)
    }
    if not _store(name).save({"types": [[a.dtype.str for a in piece] for piece in pieces]}, arrays):
        _folder.set(None)  # one warning is enough


def recall(name: str) -> Piece:
    """Return what was last kept under this name, or nothing."""
    return next(iter(_load(name)), ())


def keep(name: str, piece: Piece, seconds: float) -> None:
    """Save what took `seconds` to compute, if that is worth a file."""
    if seconds > _WORTH_A_FILE_SECONDS:
        _save(name, [piece])


def replayed(name: str, compute: Callable[[], Piece]) -> Piece:
    """Return what `compute` gives, or gave before the stop."""
    if saved := recall(name):
        return saved
    start = time.monotonic()
    piece = compute()
    keep(name, piece, time.monotonic() - start)
    return piece


def replayed_pieces(
    name: str, description: str, function: Callable[..., Piece], items: Sequence[Item], *shared: Any
) -> Iterator[Piece]:
    """`distribute`, without the items that were done before the stop."""
    done = 0
    while done < len(items) and (saved := _load(f"{name}-{done}")):
        yield from saved
        done += len(saved)
    unsaved, coming = [], _store(f"{name}-{done}")
    is_long = done > 0
    for piece in distribute(description, function, items, *shared, done=done):
        yield piece
        unsaved.append(piece)
        if coming.is_due or (is_long and done + len(unsaved) == len(items)):
            _save(f"{name}-{done}", unsaved)
            done, is_long = done + len(unsaved), True
            unsaved, coming = [], _store(f"{name}-{done}")
