"""The front of the package: from a spec, a file or a function to an abstraction."""

import os
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from ordered_signals.abstractions.abstraction import (
    Abstraction,
    fitted,
)
from ordered_signals.abstractions.build_cost import announce_cost
from ordered_signals.abstractions.custom.function import Observation, shared_if_alike, tabulate
from ordered_signals.abstractions.files.packing import pack_tables
from ordered_signals.abstractions.heads_up import heads_up
from ordered_signals.abstractions.loading import read_phases, read_whole, table_of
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
from ordered_signals.abstractions.methods.context import Build, is_per_seat
from ordered_signals.abstractions.spec import (
    Step,
    loses_nothing,
    methods,
    one_per_phase,
    parse_part,
)
from ordered_signals.abstractions.tables.classes import HandClasses, all_classes, checked_place
from ordered_signals.errors import HeadsUpOnlyError, InputError, brief, whole_number
from ordered_signals.games.game import OrderedGame
from ordered_signals.games.registry import load_game
from ordered_signals.runtime.progress import reporter
from ordered_signals.storage.archive import FilePath
from ordered_signals.storage.journal import digest

Source = Abstraction | FilePath | Sequence[str] | Callable[[Observation], Hashable]


def build_abstraction(
    game: Any, source: Source, *, seed: int = 0, player: int | None = None
) -> Abstraction:
    """Sort a game's hands into buckets.

    Args:
        game: The real game, or its name.
        source: A spec such as `ehs:10-20`, a file, a list with one of those per phase, or a
            function from an `Observation` to any hashable value.
        seed: The same seed gives the same buckets.
        player: The seat to build for, where a method or a function gives each its own buckets.

    Raises:
        InputError: An argument is unknown, or does not suit the game.
        TooLargeError: The job does not fit in memory. The message has the estimate.

    >>> osg.build_abstraction("leduc", "kroi:1").num_buckets
    (3, 7)
    """
    game = real_game(game)
    if player is not None:
        return for_seats(
            game, source, seed, [whole_number("player", player, 0, game.num_players() - 1)]
        )[0]
    seats = for_seats(game, source, seed, range(game.num_players()))
    if len(set(seats)) > 1:
        raise InputError(
            "This gives the seats different buckets, and one abstraction serves every seat. Say "
            "which player to build for, or give the spec or the function itself to solve, "
            "evaluate, compare or abstracted_game."
        )
    return seats[0]


def for_seats(
    game: OrderedGame, source: Source, seed: int, players: Sequence[int]
) -> list[Abstraction]:
    """Return these players' abstractions. Seats that get the same buckets share one."""
    if isinstance(source, Abstraction):
        return [fitted(source, game)] * len(players)
    if callable(source):
        seats = tabulate(game, source)
        return [seats[player] for player in players]
    if isinstance(source, os.PathLike) or (isinstance(source, str) and names_file(source)):
        return [load_abstraction(source, game)] * len(players)
    if not isinstance(source, Sequence) or not all(map(_is_text, source)):
        raise InputError(f"{brief(source)} is no abstraction. Give a spec, a file or a function.")
    spec = source if isinstance(source, str) else "+".join(map(str, source))
    steps = _steps(game, spec, seed)
    announce_cost(game, steps)
    if not is_per_seat(steps) or not game.space.shares_seats:
        return [_from_steps(game, spec, steps, seed, 0)] * len(players)
    first, *others = (_from_steps(game, spec, steps, seed, player) for player in players)
    return [first, *(shared_if_alike(first, other) for other in others)]


def _from_steps(
    game: OrderedGame, spec: str, steps: Sequence[Step], seed: int, player: int
) -> Abstraction:
    build = Build(game, steps, player)
    try:
        # The last phase goes first: it is the largest, so a refusal comes at once.
        tables = [build.table(phase) for phase in range(len(steps) - 1, -1, -1)]
    except HeadsUpOnlyError:
        if (twin := heads_up(game)) is None or is_per_seat(steps):
            raise
        return fitted(build_abstraction(twin, spec, seed=seed), game)
    return Abstraction(game, tables[::-1], spec, steps[-1].seed, loses_nothing(spec))


def hands(game: Any, phase: int, player: int = 0) -> HandClasses:
    """List a phase's hands, one of each lossless class, as `.cards` and `.chances`.

    Args:
        game: The real game, or its name.
        phase: From 0.
        player: It matters only where the seats are dealt differently.

    Raises:
        InputError: The game has no such phase or player.
        TooLargeError: The list does not fit in memory.

    >>> osg.hands("numeral211", 1).cards.shape
    (2260, 3)
    """
    space = real_game(game).space
    return all_classes(space, *checked_place(space, phase, player))


def _is_text(part: Any) -> bool:
    return isinstance(part, str | os.PathLike)


def _steps(game: OrderedGame, spec: str, seed: int) -> list[Step]:
    """A part of a mix may be a file. Beside one method, it serves every phase that it has."""
    parts, count = [part.strip() for part in spec.split("+")], game.signals.num_phases
    files = {part: read_phases(part, game) for part in parts if names_file(part)}
    if len(parts) == 2 != count and len(files) == 1:
        file, other = sorted(parts, key=lambda part: part not in files)
        parts = [file if phase in files[file] else other for phase in range(count)]
        if other not in parts:
            raise InputError(
                f"{file} has every phase. Say what each is to use: give {count} parts."
            )
    steps = []
    for phase, part in enumerate(one_per_phase(parts, count)):
        if part in files:
            table = table_of(part, game, files[part], phase)
            name = digest(*pack_tables([table]).values())
            steps.append(Step(name, table.count, seed, table=table))
        else:
            warn_of_namesake(part, "method")
            steps.append(parse_part(part, count, seed)[phase])
    return steps


def check_source(game: OrderedGame, source: Source) -> None:
    """Raise what `build_abstraction` would for a misspelt spec or a bad file, without building."""
    if isinstance(source, str) and not names_file(source):
        _steps(game, source, 0)
    elif isinstance(source, str | os.PathLike):
        load_abstraction(source, game)


def load_abstraction(path: FilePath, game: Any = None) -> Abstraction:
    """Open a saved abstraction, or read a table or arrays of buckets.

    Args:
        path: A binary file; a table in `.csv`, `.tsv` or `.txt`, with or without `.gz`; or arrays
            in an `.npz` file or a folder with a file per phase.
        game: The game to use it in. A file that we saved names its own, unless it is a table.

    Raises:
        InputError: The file is missing, damaged, incomplete or for another game.
    """
    return read_whole(path, None if game is None else real_game(game))


def names_file(text: str) -> bool:
    """A mix is no file, though its parts may be."""
    first = text.partition(":")[0].partition("+")[0].strip().lower()
    is_like_a_path = "+" not in text and bool({".", "/", "\\"} & set(text))
    return first not in methods and (os.path.exists(text) or is_like_a_path)


def reads_files(spec: str) -> bool:
    return names_file(spec) or any(names_file(part.strip()) for part in spec.split("+"))


def real_game(game: Any) -> OrderedGame:
    """Load a game, and refuse an abstracted one: what is measured there is not exploitability."""
    loaded = load_game(game)
    if hasattr(loaded, "real_game"):
        raise InputError(
            "This needs the real game, not ordered_abstracted. Pass game.real_game, "
            "and game.lift(policy) for a policy."
        )
    return loaded


def warn_of_namesake(name: str, kind: str) -> None:
    """Our own name wins over a file's, and the user may have meant the file."""
    if os.path.exists(name):
        reporter().warn(f"{name} is read as our {kind}. For the file or folder, write ./{name}.")
