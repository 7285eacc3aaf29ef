"""The command that shows and empties the cache."""

from typing import Annotated

from typer import Option

from ordered_signals.cli.display import say, show_json
from ordered_signals.cli.options import Json
from ordered_signals.errors import format_bytes
from ordered_signals.storage import cache as store


def cache(
    clear: Annotated[bool, Option("--clear", help="Remove all that no running job holds.")] = False,
    json: Json = False,
) -> None:
    """Show the cache's place and size.

    It holds costly parts of builds, and the checkpoints of stopped runs.
    ORDERED_SIGNALS_CACHE moves it.

    \b
    Example:
      ordered-signals cache
    """
    if clear:
        store.clear()
    folder, entries, size = store.contents()
    if json:
        show_json({"folder": str(folder), "entries": entries, "bytes": size})
        return
    say(f"{folder}: {format_bytes(size)} in {entries:,} {'entry' if entries == 1 else 'entries'}")
    if clear and entries:
        say("Those are in use by running jobs, or are not yours to remove.")
