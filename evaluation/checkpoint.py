"""Checkpoints of a solve: now and then, and on Ctrl-C once the tables are consistent."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from ordered_signals.abstractions.cache import cache_path
from ordered_signals.archive import FilePath, open_archive, remove_leftovers, write_archive
from ordered_signals.errors import InputError
from ordered_signals.evaluation.training import Training
from ordered_signals.progress import reporter

INTERVAL_SECONDS = 20.0
LAYOUT = 2
_MAX_SHARE_OF_TIME = 0.04
_MAX_BYTES_PER_SECOND = 5e6  # on average, to spare the disk


class Point(NamedTuple):
    iteration: int
    exploitability: float


class Checkpoint:
    """`place` is a file, True for one in the cache that goes when the solve ends, or False."""

    def __init__(self, training: Training, place: FilePath | bool) -> None:
        self.training, self._place = training, place
        self.enabled = bool(place) and bool(training.state())
        if not self.enabled and not isinstance(place, bool):
            raise InputError("Checkpoints need an iterative algorithm on the vector engine.")
        size = sum(array.nbytes for array in training.state().values())
        self._interval = max(INTERVAL_SECONDS, size / _MAX_BYTES_PER_SECOND)
        self._due, self._interrupted = time.monotonic() + self._interval, False

    @cached_property
    def path(self) -> Path:
        if isinstance(self._place, bool):
            return cache_path(f"checkpoint {self.training.identity}")
        return Path(self._place)

    def resume(self, limit: int) -> tuple[int, list[Point]]:
        """Return the iterations done and the curve so far."""
        if not self.enabled:
            return 0, []
        remove_leftovers(self.path)
        if not os.path.exists(self.path):
            return 0, []
        try:
            with open_archive(self.path, "checkpoint") as (fields, arrays):
                if fields["run"] != self.training.identity or fields["iteration"] > limit:
                    raise InputError(
                        f"{self.path} is from another run, or is past iteration {limit:,}. "
                        "Repeat that run's arguments, or name another file."
                    )
                if fields.get("layout", 1) > LAYOUT:
                    raise InputError(f"{self.path} is from a later release. Upgrade to resume it.")
                self.training.restore(arrays)
                reporter().note(f"Resuming from iteration {fields['iteration']:,}.")
                return int(fields["iteration"]), [Point(*point) for point in fields["curve"]]
        except InputError:
            if self._place is not True:
                raise
            return 0, []

    def step(self, iteration: int, curve: list[Point]) -> None:
        if self.enabled and (self._interrupted or time.monotonic() >= self._due):
            self._save(iteration, curve)
        if self._interrupted:
            reporter().note(f"Stopped after iteration {iteration:,}. Run it again to resume.")
            raise KeyboardInterrupt

    def finish(self, iteration: int, curve: list[Point]) -> None:
        if self.enabled and self._place is True:
            with suppress(OSError):
                self.path.unlink()
        elif self.enabled:
            self._save(iteration, curve)

    def _save(self, iteration: int, curve: list[Point]) -> None:
        start = time.monotonic()
        fields = {"run": self.training.identity, "iteration": iteration, "curve": curve}
        fields["layout"] = LAYOUT
        try:
            write_archive(self.path, "checkpoint", fields, self.training.state())
        except InputError as error:
            reporter().note(f"No checkpoint was saved. {error}")
        now = time.monotonic()
        self._due = now + max(self._interval, (now - start) / _MAX_SHARE_OF_TIME)

    @contextmanager
    def deferring_interrupts(self) -> Iterator[None]:
        """Hold the first Ctrl-C until the next `step`. A second one acts at once."""

        def defer(*_: object) -> None:
            self._interrupted = True
            signal.signal(signal.SIGINT, signal.default_int_handler)

        ours = (
            self.enabled
            and threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if ours:
            signal.signal(signal.SIGINT, defer)
        try:
            yield
        finally:
            if ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)
