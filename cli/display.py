"""Results go to standard output, and progress and errors to standard error."""

import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import typer

from ordered_signals.evaluation.reports.report import Sheet
from ordered_signals.runtime.bars import plain

if TYPE_CHECKING:
    from rich.console import Console

_WIDE = 100  # in a narrower terminal, tables give up their padding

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


def show_sheet(sheet: Sheet) -> None:
    show_table(sheet.header, sheet.text_rows(), sheet.title)
