"""Progress on standard error: bars in a terminal, and otherwise a line now and then."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ordered_signals.cli.display import console, plain
from ordered_signals.runtime.progress import Advance, Reporter, reporting

QUIET_SECONDS = 7.0


class _Bars(Reporter):
    def __init__(self) -> None:
        self._lock, self._spoke = threading.RLock(), time.monotonic()
        self._open: dict[object, str] = {}  # each task's line
        self._bars: Any = None  # rich is slow to import, and short commands never need it

    def _progress(self) -> Any:
        from rich import progress

        with self._lock:
            if self._bars is None:
                errors = console(stderr=True)
                self._bars = progress.Progress(
                    progress.TextColumn("{task.description}", markup=False),
                    progress.BarColumn(),
                    progress.TaskProgressColumn(),
                    progress.TimeRemainingColumn(),
                    console=errors,
                    transient=True,
                    redirect_stdout=False,
                    disable=not errors.is_terminal,
                )
        return self._bars

    @contextmanager
    def task(self, description: str, total: float | None) -> Iterator[Advance]:
        bars, done = self._progress(), 0.0
        with self._lock:
            task = bars.add_task(plain(description), total=total)
            self._open[task] = description
            if not bars.disable:
                bars.start()

        def advance(amount: float) -> None:
            nonlocal done
            done += amount
            bars.update(task, completed=done)
            self._open[task] = f"{description}: {done:,.0f} of {total or 0:,.0f}"

        try:
            yield advance
        finally:
            with self._lock:
                del self._open[task]
                bars.remove_task(task)
                if not bars.disable and not self._open:
                    bars.stop()
                    self._spoke = time.monotonic()

    def note(self, message: str) -> None:
        self._spoke = time.monotonic()
        with suppress(OSError):  # a lost terminal must not end the job
            self._progress().console.print(plain(message), soft_wrap=True)

    def break_silences(self, finished: threading.Event) -> None:
        while not finished.wait(QUIET_SECONDS / 20):
            lines = list(self._open.values())
            shows_bars = lines and not self._progress().disable
            if not shows_bars and time.monotonic() - self._spoke > QUIET_SECONDS:
                self.note(lines[-1] if lines else "Still working.")


@contextmanager
def showing_progress() -> Iterator[None]:
    bars, finished = _Bars(), threading.Event()
    threading.Thread(target=bars.break_silences, args=(finished,), daemon=True).start()
    try:
        with reporting(bars):
            yield
    finally:
        finished.set()
