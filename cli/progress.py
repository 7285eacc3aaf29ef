"""Progress on standard error: bars in a terminal, and otherwise a line now and then."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

from ordered_signals.cli.display import console, warn
from ordered_signals.runtime.bars import Bars, plain
from ordered_signals.runtime.progress import Reporter, reporting

QUIET_SECONDS = 7.0


class _Shown(Reporter):
    def __init__(self) -> None:
        self._spoke = time.monotonic()

    @cached_property
    def _bars(self) -> Bars:
        return Bars(console(stderr=True), delay=0)

    def task(self, description: str, total: float | None) -> Any:
        return self._bars.task(description, total)

    def note(self, message: str) -> None:
        self._spoke = time.monotonic()
        with suppress(OSError):  # a lost terminal must not end the job
            self._bars.progress.console.print(plain(message), soft_wrap=True)

    def break_silences(self, finished: threading.Event) -> None:
        while not finished.wait(QUIET_SECONDS / 20):
            progress = self._bars.progress
            tasks = progress.tasks
            if tasks and not progress.disable:
                self._spoke = time.monotonic()
            elif time.monotonic() - self._spoke > QUIET_SECONDS:
                self.note(_line(tasks[-1]) if tasks else "Still working.")


def _line(task: Any) -> str:
    counts = (
        f": {task.completed:,.0f} of {task.total:,.0f}" if task.total and task.completed else ""
    )
    return f"{task.description}{counts}"


class _Quiet(Reporter):
    def warn(self, message: str) -> None:
        warn(message)


@contextmanager
def showing_progress(quiet: bool = False) -> Iterator[None]:
    shown, finished = _Shown(), threading.Event()
    if not quiet:
        threading.Thread(target=shown.break_silences, args=(finished,), daemon=True).start()
    try:
        with reporting(_Quiet() if quiet else shown):
            yield
    finally:
        finished.set()
