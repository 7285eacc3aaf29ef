"""Where jobs report: to bars, `logging` and `warnings`, unless a caller listens."""

import inspect
import logging
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from typing import Any

from ordered_signals.runtime.bars import Bars, in_notebook

_BARS_AFTER_SECONDS = 1.5
_PACKAGE = "ordered_signals"
_NOT_THE_USERS = (f"{_PACKAGE}.", "contextlib")

Advance = Callable[[float], None]


class Reporter:
    """Ignores every report. Subclass it to show them."""

    _said: frozenset[str] = frozenset()

    @contextmanager
    def task(self, description: str, total: float | None) -> Iterator[Advance]:
        """Open a task, and yield the function that advances it. A mere wait has no `total`."""
        yield lambda amount: None

    def note(self, message: str) -> None:
        """Receive a line for the user, such as what a build will cost."""

    def note_once(self, message: str) -> None:
        if message not in self._said:
            self._said |= {message}
            self.note(message)

    def warn(self, message: str) -> None:
        """Receive what the user must not miss: work that is not saved, or input read otherwise."""
        self.note_once(message)


class _Logged(Reporter):
    shows_bars = True

    @cached_property
    def _bars(self) -> Bars:
        from rich.console import Console

        return Bars(Console(stderr=True, force_jupyter=False), _BARS_AFTER_SECONDS)

    def task(self, description: str, total: float | None) -> Any:
        is_watched = in_notebook() or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())
        if self.shows_bars and is_watched:
            return self._bars.task(description, total)
        return super().task(description, total)

    def note(self, message: str) -> None:
        logging.getLogger(_PACKAGE).info(message)

    def warn(self, message: str) -> None:
        warnings.warn(message, stacklevel=_depth_in_package())


def _depth_in_package() -> int:
    """A warning names the user's own line."""
    depth, frame = 0, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_NOT_THE_USERS):
        depth, frame = depth + 1, frame.f_back
    return depth


class WithoutTasks(Reporter):
    """For a piece of work on another thread, whose progress its job already shows."""

    def __init__(self, outer: Reporter) -> None:
        self._outer = outer

    def task(self, description: str, total: float | None) -> Any:
        return (self._outer if total is None else Reporter()).task(description, total)

    def note(self, message: str) -> None:
        self._outer.note(message)

    def note_once(self, message: str) -> None:
        self._outer.note_once(message)

    def warn(self, message: str) -> None:
        self._outer.warn(message)


_LOGGED = _Logged()
_reporter: ContextVar[Reporter] = ContextVar("reporter", default=_LOGGED)


def show_progress(wanted: bool) -> None:
    """Turn the bars of long calls off, or on again. They show only in a terminal or a notebook.

    Args:
        wanted: False silences them for the rest of the process.
    """
    _LOGGED.shows_bars = wanted


def reporter() -> Reporter:
    return _reporter.get()


@contextmanager
def reporting(to: Reporter) -> Iterator[None]:
    token = _reporter.set(to)
    try:
        yield
    finally:
        _reporter.reset(token)


def format_duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} seconds"
    if seconds < 6000:
        return f"{seconds / 60:.0f} minutes"
    hours = seconds / 3600
    return f"{hours:.1f} hours" if hours < 72 else f"{hours / 24:,.0f} days"
