"""The `ordered-signals` command: arguments, tables and progress bars."""

import sys
from collections.abc import Callable
from importlib.metadata import version
from typing import Annotated

import typer

from ordered_signals.cli import abstract, grade, judge
from ordered_signals.cli.display import app, fail
from ordered_signals.errors import InputError

__all__ = ["main"]

_COMMANDS: tuple[Callable[..., None], ...] = (
    *(abstract.games, abstract.methods, abstract.build, abstract.hand),
    *(judge.compare, judge.solve, grade.grade, judge.match, judge.reproduce),
)
for command in _COMMANDS:
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(version("ordered-signals"))
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Hand abstraction and exact exploitability for poker-like games."""


def main() -> None:
    try:
        app(prog_name="ordered-signals")
    except InputError as error:
        fail(str(error))
        sys.exit(2)
    except MemoryError:
        fail("Out of memory. Close other programs, or use a smaller game or fewer buckets.")
        sys.exit(1)
