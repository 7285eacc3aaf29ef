"""The finished rows of a comparison, which wait in the cache until all of it is done."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from ordered_signals.errors import InputError
from ordered_signals.storage.archive import open_archive, write_archive
from ordered_signals.storage.cache import cache_path, claimed

WORTH_KEEPING_SECONDS = 5.0


class KeptRows:
    def __init__(self, paths: dict[int, Path]) -> None:
        self._paths = paths

    def recall(self) -> Iterator[tuple[int, dict[str, Any]]]:
        """Yield the number and the fields of each row that a stopped run left."""
        for number, path in self._paths.items():
            with suppress(InputError), open_archive(path, "row") as (fields, _):
                yield number, fields

    def keep(self, number: int, fields: dict[str, Any]) -> None:
        if number in self._paths and fields["seconds"] > WORTH_KEEPING_SECONDS:
            with suppress(InputError):
                write_archive(self._paths[number], "row", fields, {})


@contextmanager
def kept_rows(keys: Sequence[str | None]) -> Iterator[KeptRows]:
    """A row without a key is not kept, and nor is one that a running comparison holds."""
    with ExitStack() as stack:
        paths = {number: cache_path(key) for number, key in enumerate(keys) if key is not None}
        ours = {n: path for n, path in paths.items() if stack.enter_context(claimed(path))}
        yield KeptRows(ours)
        for path in ours.values():
            with suppress(OSError):
                path.unlink()
