"""The `ordered-signals` command: arguments, tables and progress bars, with a file per command."""

import inspect
import os
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import wraps
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any

import typer

from ordered_signals.cli import (
    build,
    cache,
    compare,
    grade,
    hand,
    listings,
    match,
    reproduce,
    show,
    solve,
)
from ordered_signals.cli.display import app, fail
from ordered_signals.cli.progress import showing_progress
from ordered_signals.errors import InputError
from ordered_signals.plugins import load_plugin
from ordered_signals.runtime.interrupts import exit_soon_after_interrupt

__all__ = ["main"]

_COMMANDS: tuple[Callable[..., None], ...] = (
    listings.games,
    listings.methods,
    build.build,
    hand.hand,
    compare.compare,
    solve.solve,
    show.show,
    grade.grade,
    match.match,
    reproduce.reproduce,
    cache.cache,
)


def _prepare(
    *,
    plugin: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="First run this .py, with your games and methods."),
    ] = None,
    quiet: Annotated[
        bool, typer.Option("--quiet", help="Show results and warnings, and no progress.")
    ] = False,
) -> AbstractContextManager[None]:
    for path in plugin or ():
        load_plugin(path)
    return showing_progress(quiet)


def _with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    shared = inspect.signature(_prepare).parameters

    @wraps(command)
    def prepared(**arguments: Any) -> None:
        with _prepare(**{name: arguments.pop(name) for name in shared}):
            command(**arguments)

    parameters = [*inspect.signature(command).parameters.values(), *shared.values()]
    vars(prepared)["__signature__"] = inspect.Signature(parameters)
    prepared.__annotations__ = {each.name: each.annotation for each in parameters}
    return prepared


for command in _COMMANDS:
    app.command()(_with_shared_options(command))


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
    except OSError as error:
        fail(f"Cannot use {error.filename or 'the output'}: {error.strerror or error}.")
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python's last flush fails too
        sys.exit(1)


def run() -> None:
    """The installed command. It owns its process, so Ctrl-C may end that."""
    exit_soon_after_interrupt()
    main()
