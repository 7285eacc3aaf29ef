"""The finished rows of a comparison, which wait in the cache until all of it is done."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from ordered_signals.errors import InputError
from ordered_signals.evaluation.strategy import Strategy, pack_strategy, unpack_strategy
from ordered_signals.games.game import OrderedGame
from ordered_signals.runtime.code_identity import release
from ordered_signals.runtime.interrupts import saving
from ordered_signals.runtime.progress import reporter
from ordered_signals.storage.archive import open_archive, write_archive
from ordered_signals.storage.cache import cache_path, claimed

WORTH_KEEPING_SECONDS = 5.0

Kept = tuple[dict[str, Any], Strategy | None]


class KeptRows:
    """A row keeps its strategy too, if later rows are to play against that."""

    def __init__(self, game: OrderedGame, paths: dict[int, Path]) -> None:
        self._game, self._paths = game, paths

    def recall(self) -> Iterator[tuple[int, Kept]]:
        """Yield each row that a stopped run left, with its number."""
        for number, path in self._paths.items():
            with suppress(InputError), open_archive(path, "row", mapped=True) as (fields, arrays):
                packed = fields["strategy"]
                yield (
                    number,
                    (fields["row"], packed and unpack_strategy(self._game, packed, arrays)),
                )

    def keep(self, number: int, row: dict[str, Any], strategy: Strategy | None) -> None:
        if number in self._paths and row["seconds"] > WORTH_KEEPING_SECONDS:
            packed, arrays = (None, {}) if strategy is None else pack_strategy(strategy)
            try:
                with saving():
                    fields = {"row": row, "strategy": packed}
                    write_archive(self._paths[number], "row", fields, arrays)
            except InputError as error:
                reporter().warn(f"A stopped comparison will lose this row. {error}")


@contextmanager
def kept_rows(game: OrderedGame, keys: Mapping[int, str | None]) -> Iterator[KeptRows]:
    """A row without a key is not kept, and nor is one that a running comparison holds."""
    with ExitStack() as stack:
        paths = {n: cache_path(f"{key} {release()}") for n, key in keys.items() if key is not None}
        ours = {n: path for n, path in paths.items() if stack.enter_context(claimed(path))}
        yield KeptRows(game, ours)
        for path in ours.values():
            with suppress(OSError):
                path.unlink()
