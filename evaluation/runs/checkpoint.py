"""Checkpoints of a solve: now and then, and on Ctrl-C once the tables are consistent."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from ordered_signals.errors import InputError
from ordered_signals.evaluation.runs.forecast import Forecast
from ordered_signals.evaluation.runs.plan import Plan
from ordered_signals.evaluation.runs.training import Training
from ordered_signals.runtime.compiled import stop_if_abandoned
from ordered_signals.runtime.interrupts import saving
from ordered_signals.runtime.progress import reporter
from ordered_signals.storage.archive import (
    FilePath,
    open_archive,
    require_container_name,
    require_writable,
    write_archive,
)
from ordered_signals.storage.cache import cache_path, claimed

INTERVAL_SECONDS = 20.0
LAYOUT = 2
_MAX_SHARE_OF_TIME = 0.04
_MAX_BYTES_PER_SECOND = 5e6  # on average, to spare the disk


class Point(NamedTuple):
    iteration: int
    exploitability: float


def require_checkpoint_place(place: Any) -> None:
    if place is not None and not isinstance(place, bool):
        require_container_name(place, "a checkpoint", ".checkpoint")


class Checkpoint:
    """Holds a solve's progress. `place` is a file, or True for one in the cache.

    One in the cache belongs to runs with the same plan, and goes when the block is left without
    an error. So a result that is saved inside the block is never lost.
    """

    def __init__(self, training: Training, plan: Plan, place: FilePath | bool | None) -> None:
        self.training, self.plan = training, plan
        self.done, self.seconds = 0, 0.0
        self.curve: list[Point] = []
        self._is_temporary, self._interrupted = place is True, False
        self._path: Path | None = None
        if place is True and training.state():
            self._path = cache_path(f"checkpoint {training.identity()} {plan}")
        elif place and not isinstance(place, bool):
            if not training.state():
                raise InputError("Checkpoints need an iterative algorithm on the vector engine.")
            self._path = Path(place)
        size = sum(array.nbytes for array in training.state().values())
        self._interval = max(INTERVAL_SECONDS, size / _MAX_BYTES_PER_SECOND)
        self._due = time.monotonic() + self._interval

    @contextmanager
    def held(self) -> Iterator[None]:
        """Resume from the file, and keep other runs away from it."""
        with ExitStack() as stack:
            if self._path is not None:
                entry = (
                    self._path if self._is_temporary else cache_path(os.path.realpath(self._path))
                )
                if stack.enter_context(claimed(entry)):
                    self._resume(self._path)
                    self._warn_if_unwritable(self._path)
                elif self._is_temporary:
                    reporter().warn(
                        "The same solve is running elsewhere, so this one keeps no checkpoint."
                    )
                    self._path = None
                else:
                    raise InputError(f"A running solve is using {self._path}. Name another file.")
            try:
                yield
            except BaseException:
                if self._is_temporary and self.is_finished:
                    self._save()
                raise
            if self._path is not None and self._is_temporary:
                with suppress(OSError):
                    self._path.unlink()

    def _warn_if_unwritable(self, path: Path) -> None:
        """The cache may be read-only by design, so a short solve there says nothing."""
        if not self._is_temporary:
            try:
                require_writable(path.parent)
            except InputError as error:
                reporter().warn(f"This solve keeps no checkpoint in {path}. {error}")

    @property
    def is_finished(self) -> bool:
        limit, _, target, seconds = self.plan
        if target is not None and self.curve and self.curve[-1].exploitability <= target:
            return True
        return self.done == limit or (seconds is not None and self.seconds >= seconds)

    def _resume(self, path: Path) -> None:
        if not self._is_temporary:
            if os.path.exists(path):
                self._load(path)
            return
        # Layout 1 kept one file for all plans. It is read if it fits this one, and left in place.
        for candidate in (path, cache_path(f"checkpoint {self.training.identity(layout=1)}")):
            with suppress(InputError):
                return self._load(candidate)

    def _load(self, path: Path) -> None:
        with open_archive(path, "checkpoint", mapped=self._is_temporary) as (fields, arrays):
            layout, done = fields.get("layout", 1), int(fields["iteration"])
            if layout > LAYOUT:
                raise InputError(f"{path} is from a later release. Upgrade to resume it.")
            curve = [Point(*point) for point in fields["curve"] if point[0] in self.plan.marks]
            lacks_points = len(curve) < sum(mark < done for mark in self.plan.marks)
            is_another = fields["run"] != self.training.identity(layout) or done > self.plan.limit
            if is_another or (self._is_temporary and lacks_points):
                raise InputError(
                    f"{path} is from another run, or is past iteration {self.plan.limit:,}. "
                    "Repeat that run's arguments, or name another file."
                )
            self.training.restore(arrays)
            self.seconds = float(fields.get("seconds", 0))
        self.done, self.curve = done, curve
        reporter().note(f"Resuming from iteration {done:,}.")

    def run(self) -> None:
        """Train to the end of the plan, and measure at its marks."""
        training, plan = self.training, self.plan
        first, forecast = self.done, Forecast(training.name, training.algorithm, plan)
        name = f"{training.name}, {training.algorithm}" + ", seconds" * (plan.seconds is not None)
        with reporter().task(name, plan.seconds or plan.limit) as advance:
            advance(self.done if plan.seconds is None else self.seconds)
            with self._deferring_interrupts():
                self._measure()
                while not self.is_finished:
                    start, done = time.monotonic(), self.done
                    self._between_steps()
                    stops = (plan.limit, done + training.stride, *plan.marks)
                    stop = min(each for each in stops if each > done)
                    training.iterate(range(done + 1, stop + 1))
                    spent = 0 if done == first else time.monotonic() - start  # the first compiles
                    self.done, self.seconds = stop, self.seconds + spent
                    if spent:
                        forecast.add_step(stop - done, spent, self.done, self.seconds)
                    advance(stop - done if plan.seconds is None else spent)
                    self._measure()
        if plan.seconds is not None:
            reporter().note(
                f"{training.name}: to repeat this run, give the algorithm {training.algorithm} "
                f"and {self.done} iterations."
            )
        self._finish()

    @property
    def is_measured(self) -> bool:
        return bool(self.curve) and self.curve[-1].iteration == self.done

    def _measure(self) -> None:
        if self.done in self.plan.marks and not self.is_measured:
            self.curve.append(Point(self.done, self.training.exploitability()))

    def _between_steps(self) -> None:
        try:
            stop_if_abandoned()
        except CancelledError:
            self._save()
            raise
        if self._interrupted:
            if self._save():
                reporter().note(f"Stopped after iteration {self.done:,}. Run it again to resume.")
            raise KeyboardInterrupt
        if time.monotonic() >= self._due:
            self._save()

    def _finish(self) -> None:
        """A grade that is still to come may be long, and a timed run cannot be repeated."""
        if not self._is_temporary or (self.seconds > self._interval and not self.is_measured):
            self._save()
        if self._interrupted:
            raise KeyboardInterrupt

    def _save(self) -> bool:
        if self._path is None:
            return False
        start, identity = time.monotonic(), self.training.identity()
        fields = {"run": identity, "layout": LAYOUT, "iteration": self.done, "curve": self.curve}
        fields["seconds"] = self.seconds
        try:
            with saving():
                write_archive(self._path, "checkpoint", fields, self.training.state())
        except InputError as error:
            reporter().warn(f"No checkpoint was saved. {error}")
            return False
        finally:
            now = time.monotonic()
            self._due = now + max(self._interval, (now - start) / _MAX_SHARE_OF_TIME)
        return True

    @contextmanager
    def _deferring_interrupts(self) -> Iterator[None]:
        """Hold the first Ctrl-C until the next step. A second one acts at once."""

        def defer(*_: object) -> None:
            self._interrupted = True
            signal.signal(signal.SIGINT, signal.default_int_handler)

        is_ours = (
            self._path is not None
            and threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if is_ours:
            signal.signal(signal.SIGINT, defer)
        try:
            yield
        finally:
            if is_ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)
