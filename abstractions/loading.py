"""Reading a file of buckets in whichever form it has: whole, or for some phases of a mix."""

import numpy as np

from ordered_signals.abstractions.abstraction import (
    Abstraction,
    game_of_file,
    indexed_space,
    read_abstraction,
)
from ordered_signals.abstractions.files.array_reading import (
    holds_arrays,
    open_arrays,
    read_tables,
)
from ordered_signals.abstractions.files.bucket_csv import read_buckets
from ordered_signals.abstractions.tables.exact import lossless_table, moved_to
from ordered_signals.abstractions.tables.kinds import Table
from ordered_signals.errors import InputError
from ordered_signals.games.game import OrderedGame
from ordered_signals.runtime.progress import reporter
from ordered_signals.storage.archive import FilePath, archive_kind
from ordered_signals.storage.text import table_delimiter


def read_whole(path: FilePath, game: OrderedGame | None) -> Abstraction:
    if _is_container(path):
        return read_abstraction(path, game)
    game, tables = _read(path, game)
    lacks_only_the_first = tables and set(tables) == set(range(1, game.space.num_phases))
    if lacks_only_the_first and holds_arrays(path):
        reporter().warn(f"{path} has no array for the first phase, which is left lossless.")
        tables[0] = lossless_table(game.space, 0)
    phases = range(game.space.num_phases)
    return Abstraction(game, [table_of(path, game, tables, p) for p in phases], str(path))


def read_phases(path: FilePath, game: OrderedGame) -> dict[int, Table]:
    """Return the phases that the file has."""
    if _is_container(path):
        return dict(enumerate(read_abstraction(path, game).tables))
    return _read(path, game)[1]


def table_of(path: FilePath, game: OrderedGame, tables: dict[int, Table], phase: int) -> Table:
    if phase not in tables:
        example = game.space.describe(game.space.numbering(phase).keys(np.arange(1))[0])
        raise InputError(
            f"{path} has no hand of phase {phase}, such as {example}. Add them all, or name a "
            f"method for the phases that it lacks, as in {path}+ehs:50."
        )
    return tables[phase]


def _is_container(path: FilePath) -> bool:
    """An earlier release may have saved one under any name."""
    return bool(archive_kind(path)) or not (holds_arrays(path) or table_delimiter(path))


def _read(path: FilePath, game: OrderedGame | None) -> tuple[OrderedGame, dict[int, Table]]:
    if not holds_arrays(path):
        game = _named(path, game)
        return game, read_buckets(game.space, path)
    with open_arrays(path) as (fields, arrays):
        game = game_of_file(path, fields, game) if fields else _named(path, game)
        tables = read_tables(indexed_space(game), path, arrays)
    return game, {table.phase: moved_to(game.space, table) for table in tables}


def _named(path: FilePath, game: OrderedGame | None) -> OrderedGame:
    if game is None:
        raise InputError(f"{path} does not name its game. Call load_abstraction(path, game).")
    return game
