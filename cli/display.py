"""Results go to standard output, and progress and errors to standard error."""

import json
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any

import typer

from ordered_signals.runtime.executor import cluster
from ordered_signals.runtime.progress import Reporter, reporting

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress

_WIDE = 100  # in a narrower terminal, tables give up their padding
_QUIET_SECONDS = 10  # between progress lines when standard error is no terminal

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def console(stderr: bool = False) -> "Console":
    """Markup is off, so a user's text is shown as typed."""
    from rich.console import Console

    class Quiet(Console):
        def on_broken_pipe(self) -> None:
            self.quiet = True

    made = (Quiet if stderr else Console)(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not made.is_terminal:
        made.width = 500
    return made


def plain(text: object) -> str:
    """Keep control characters in a file or a name from reaching the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(text))


def say(text: str) -> None:
    console().print(plain(text), soft_wrap=True)


def warn(message: str) -> None:
    with suppress(OSError):
        console(stderr=True).print(plain(message), soft_wrap=True)


def fail(message: str) -> None:
    warn(f"Error: {message}")


def show_json(data: Any) -> None:
    typer.echo(json.dumps(data))


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> None:
    from rich import box
    from rich.table import Table

    cells = [[plain(cell) for cell in row] for row in rows]
    padding = (0, int(console().width >= _WIDE))
    table = Table(box=box.SIMPLE_HEAD, padding=padding, pad_edge=False, show_edge=False)
    for column, name in enumerate(header):
        numeric = all(not row[column].strip("0123456789.,+-±% ") for row in cells)
        table.add_column(name, justify="right" if numeric else "left", overflow="fold")
    for row in cells:
        table.add_row(*row)
    if title:
        say(title)
    console().print(table)


class _Bars(Reporter):
    def __init__(self, progress: "Progress") -> None:
        self._progress, self._spoke = progress, time.monotonic()

    @contextmanager
    def task(self, description: str, total: float) -> Iterator[Callable[[float], None]]:
        task, done = self._progress.add_task(plain(description), total=total), 0.0

        def advance(amount: float) -> None:
            nonlocal done
            done += amount
            self._progress.update(task, completed=done)
            if self._progress.disable and time.monotonic() - self._spoke > _QUIET_SECONDS:
                self.note(f"{description}: {done:,.0f} of {total:,.0f}")

        try:
            yield advance
        finally:
            self._progress.remove_task(task)

    def note(self, message: str) -> None:
        self._spoke = time.monotonic()
        with suppress(OSError):  # a lost terminal must not end the job
            self._progress.console.print(plain(message), soft_wrap=True)


@contextmanager
def working(scheduler: str | None = None) -> Iterator[None]:
    """Show progress, and use the Dask scheduler if there is one."""
    from rich import progress

    errors = console(stderr=True)
    bars = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        console=errors,
        transient=True,
        redirect_stdout=False,
        disable=not errors.is_terminal,
    )
    with ExitStack() as stack:
        if errors.is_terminal:
            stack.enter_context(bars)
        stack.enter_context(reporting(_Bars(bars)))
        if scheduler:
            stack.enter_context(cluster(scheduler))
        yield
