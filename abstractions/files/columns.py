"""Text with one bucket to a line, as `numpy.savetxt` and many clustering programs write it."""

import re
from contextlib import suppress
from itertools import islice

import numpy as np

from ordered_signals.errors import InputError
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.memory import require_memory
from ordered_signals.storage.archive import FilePath
from ordered_signals.storage.text import open_text

_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?([eE][+-]?\d+)?")
_SAMPLE = 50  # lines


def _first_lines(path: FilePath) -> list[tuple[int, str]]:
    with open_text(path) as file:
        lines = enumerate(islice(iter(lambda: file.readline(1000), ""), _SAMPLE))
        cells = [(number, line.partition("#")[0].strip()) for number, line in lines]
    return [(number, cell) for number, cell in cells if cell]


def is_column(path: FilePath) -> bool:
    """Its first line may be a heading."""
    with suppress(InputError):
        below = _first_lines(path)[1:]
        return bool(below) and all(_NUMBER.fullmatch(cell) for _, cell in below)
    return False


def read_column(path: FilePath) -> Array:
    number, first = _first_lines(path)[0]
    with open_text(path) as file:
        lines = sum(piece.count("\n") for piece in iter(lambda: file.read(1 << 24), ""))
    require_memory(32 * lines, f"Reading {path}", "Save it with numpy.save, in a narrow type.")
    try:
        with open_text(path) as file:
            return np.loadtxt(file, skiprows=number + (not _NUMBER.fullmatch(first)), ndmin=1)
    except ValueError as error:
        raise InputError(f"{path}: {error} Give one whole number to a line.") from None
