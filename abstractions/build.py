"""The front of the package: from a spec, a file or a function to an abstraction."""

import os
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from ordered_signals.abstractions.abstraction import (
    Abstraction,
    fitted,
    game_of_file,
    indexed_space,
    read_abstraction,
)
from ordered_signals.abstractions.build_cost import announce_cost
from ordered_signals.abstractions.files.bucket_arrays import names_arrays, open_arrays, read_tables
from ordered_signals.abstractions.files.bucket_csv import read_buckets
from ordered_signals.abstractions.function import Observation, tabulate
from ordered_signals.abstractions.heads_up import heads_up
from ordered_signals.abstractions.methods import (  # noqa: F401  # importing registers them
    bins,
    exact,
    krwemd,
    ochs,
    paemd,
    perfect_recall,
    public,
    strength,
)
from ordered_signals.abstractions.methods.context import Build
from ordered_signals.abstractions.spec import loses_nothing, methods, parse_spec
from ordered_signals.abstractions.tables.exact import moved_to
from ordered_signals.errors import HeadsUpOnlyError, InputError
from ordered_signals.games.game import OrderedGame
from ordered_signals.games.registry import load_game
from ordered_signals.storage.archive import FilePath, archive_kind
from ordered_signals.storage.text import table_delimiter

Source = Abstraction | FilePath | Sequence[str] | Callable[[Observation], Hashable]


def build_abstraction(game: Any, source: Source, *, seed: int = 0) -> Abstraction:
    """Sort a game's hands into buckets.

    Args:
        game: The real game, or its name.
        source: A spec such as `ehs:10-20`, a list with one spec per phase, a file, or a function
            from an `Observation` to any hashable value.
        seed: The same seed gives the same buckets.

    Raises:
        InputError: An argument is unknown, or does not suit the game.
        TooLargeError: The job does not fit in memory. The message has the estimate.

    >>> osg.build_abstraction("leduc", "kroi:1").num_buckets
    (3, 7)
    """
    game = real_game(game)
    if isinstance(source, Abstraction):
        return fitted(source, game)
    if callable(source):
        return tabulate(game, source)
    if isinstance(source, os.PathLike) or (isinstance(source, str) and names_file(source)):
        return load_abstraction(source, game)
    if not isinstance(source, Sequence) or not all(isinstance(part, str) for part in source):
        raise InputError(f"{source!r} is no abstraction. Give a spec, a file or a function.")
    spec = source if isinstance(source, str) else "+".join(source)
    steps = parse_spec(spec, game.signals.num_phases, seed)
    announce_cost(game.space, steps)
    build = Build(game, steps)
    try:
        # The last phase goes first: it is the largest, so a refusal comes at once.
        tables = [build.table(phase) for phase in range(len(steps) - 1, -1, -1)]
    except HeadsUpOnlyError:
        if (twin := heads_up(game)) is None:
            raise
        return fitted(build_abstraction(twin, spec, seed=seed), game)
    return Abstraction(game, tables[::-1], spec, steps[-1].seed, loses_nothing(spec))


def check_source(game: OrderedGame, source: Source) -> None:
    """Raise what `build_abstraction` would for a misspelt spec or a bad file, without building."""
    if isinstance(source, str) and not names_file(source):
        parse_spec(source, game.signals.num_phases, 0)
    elif isinstance(source, str | os.PathLike):
        load_abstraction(source, game)


def load_abstraction(path: FilePath, game: Any = None) -> Abstraction:
    """Open a saved abstraction by memory map, or read a table or arrays of buckets.

    Args:
        path: A binary file; a table in `.csv`, `.tsv` or `.txt`, with or without `.gz`; or arrays
            in an `.npz` file or a folder of `.npy` files.
        game: The game to use it in. A file that we saved names its own, unless it is a table.

    Raises:
        InputError: The file is missing, damaged, incomplete or for another game.
    """
    game = None if game is None else real_game(game)
    if not archive_kind(path):  # which an earlier release may have saved under any name
        if names_arrays(path) or os.path.isdir(path):
            return _load_arrays(path, game)
        if table_delimiter(path) is not None:
            return Abstraction(_named(path, game), read_buckets(game.space, path), str(path))
        if str(path).lower().endswith(".npy"):
            raise InputError(f"{path} holds one phase. Give the folder that has one per phase.")
    return read_abstraction(path, game)


def _load_arrays(path: FilePath, game: OrderedGame | None) -> Abstraction:
    with open_arrays(path) as (fields, arrays):
        game = game_of_file(path, fields, game) if fields else _named(path, game)
        tables = read_tables(indexed_space(game), path, arrays)
    return Abstraction(game, [moved_to(game.space, table) for table in tables], str(path))


def _named(path: FilePath, game: OrderedGame | None) -> OrderedGame:
    if game is None:
        raise InputError(f"{path} does not name its game. Call load_abstraction(path, game).")
    return game


def names_file(text: str) -> bool:
    name = text.partition(":")[0].partition("+")[0].strip().lower()
    return name not in methods and (os.path.exists(text) or bool({".", "/", "\\"} & set(text)))


def real_game(game: Any) -> OrderedGame:
    """Load a game, and refuse an abstracted one: what is measured there is not exploitability."""
    loaded = load_game(game)
    if hasattr(loaded, "real_game"):
        raise InputError(
            "This needs the real game, not ordered_abstracted. Pass game.real_game, "
            "and game.lift(policy) for a policy."
        )
    return loaded
