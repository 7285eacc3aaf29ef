"""The commands that list the games and the methods."""

from ordered_signals.abstractions import spec as specs
from ordered_signals.cli.display import say, show_json, show_table
from ordered_signals.cli.options import Json
from ordered_signals.games.registry import PREFIX, registered

_ARGUMENTS = {"none": "", "recall": ":K", "counts": ":COUNTS"}


def games(json: Json = False) -> None:
    """List the games, each with the name to give as GAME.

    \b
    Example, which adds each game's parameters and their defaults:
      ordered-signals games --json
    """
    kinds = [registered[name].game_type for name in sorted(registered)]
    if json:
        listed = [
            {
                "name": kind.short_name,
                "description": kind.long_name,
                "parameters": kind.parameter_specification,
            }
            for kind in kinds
        ]
        show_json({"games": listed})
        return
    show_table(("game", "description"), [(kind.short_name, kind.long_name) for kind in kinds])
    say(f"{PREFIX} is optional here. Parameters go in brackets: 'leduc(players=3)'.")


def methods(json: Json = False) -> None:
    """List the abstraction methods and their options.

    \b
    Columns:
      spec     what to give as SPEC. COUNTS is the buckets per phase, as in
               100-225-396, and K the number of earlier phases to recall.
      options  words to add behind colons, where N is a number

    \b
    Example:
      ordered-signals methods
    """
    rows = [
        (name + _ARGUMENTS[method.argument], method.summary, " ".join(method.spellings))
        for name, method in sorted(specs.methods.items())
    ]
    header = ("spec", "description", "options")
    if json:
        show_json({"methods": [dict(zip(header, row, strict=True)) for row in rows]})
    else:
        show_table(header, rows)
