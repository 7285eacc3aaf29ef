"""Long jobs report here. Nothing is shown unless a caller installs a `Reporter`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Reporter:
    """Ignores every report. Subclass it to show them."""

    _said: frozenset[str] = frozenset()

    @contextmanager
    def task(self, description: str, total: float) -> Iterator[Callable[[float], None]]:
        """Open a task, and yield the function that advances it."""
        yield lambda amount: None

    def note(self, message: str) -> None:
        """Receive a line for the user, such as what a build will cost."""

    def note_once(self, message: str) -> None:
        if message not in self._said:
            self._said |= {message}
            self.note(message)


_reporter: ContextVar[Reporter | None] = ContextVar("reporter", default=None)


def reporter() -> Reporter:
    return _reporter.get() or Reporter()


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
    return f"{seconds / 60:.0f} minutes" if seconds < 6000 else f"{seconds / 3600:,.1f} hours"
