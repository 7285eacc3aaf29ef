"""Reading text files as people save them, and writing CSV that spreadsheets keep as text."""

import codecs
import csv
import gzip
import io
import os
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from ordered_signals.errors import InputError, TooLargeError, format_bytes
from ordered_signals.storage.archive import MAGIC, FilePath, archive_kind, atomic_write
from ordered_signals.storage.sniffing import binary_format

_GZIP = b"\x1f\x8b"
_DELIMITERS = {".csv": ",", ".txt": ",", ".tsv": "\t"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def table_delimiter(path: FilePath) -> str | None:
    """Return the separator that a file's name promises, or None if it promises no table."""
    return _DELIMITERS.get(Path(str(path).lower().removesuffix(".gz")).suffix)


@contextmanager
def open_text(path: FilePath) -> Iterator[IO[str]]:
    """Decode UTF-8, UTF-16 or UTF-32 with any line ends, gzipped or not.

    Other bytes become U+FFFD, which is harmless in a title or comment and an error in data.
    """
    try:
        with ExitStack() as stack:
            file: Any = stack.enter_context(open(path, "rb"))
            if file.peek(2).startswith(_GZIP):
                file = stack.enter_context(gzip.GzipFile(fileobj=file))
            head = file.peek(512)
            if (kind := _no_text(path, head)) is not None:
                raise InputError(f"{path} is {kind}, and text is needed here.")
            yield io.TextIOWrapper(file, _encoding(head), errors="replace")
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path} is damaged ({error}). Compress it again.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


def _no_text(path: FilePath, head: bytes) -> str | None:
    return (
        f"our file of kind {archive_kind(path)!r}"
        if head.startswith(MAGIC)
        else binary_format(head)
    )


def _encoding(head: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in head[:2]:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return encoding


def read_lines(path: FilePath, max_bytes: int) -> list[str]:
    with open_text(path) as file:
        is_small = os.path.getsize(path) <= max_bytes
        pieces, size = [], 0
        while is_small and (piece := file.read(1 << 20)):
            pieces.append(piece)
            is_small = (size := size + len(piece)) <= max_bytes
    if not is_small:
        raise TooLargeError(
            f"{path} holds over {format_bytes(max_bytes)}. Check that it is the right file."
        )
    return "".join(pieces).lstrip("\ufeff").rstrip("\x1a\0").split("\n")


def write_csv(path: FilePath, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    with ExitStack() as stack:
        file: Any = stack.enter_context(atomic_write(path))
        if str(path).lower().endswith(".gz"):
            file = stack.enter_context(gzip.GzipFile("", "wb", fileobj=file, mtime=0))
        text = io.TextIOWrapper(file, encoding="utf-8", newline="")
        writer = csv.writer(text, delimiter=table_delimiter(path) or ",", lineterminator="\n")
        writer.writerow(header)
        writer.writerows([_inert(cell) for cell in row] for row in rows)
        text.detach()


def _inert(cell: Any) -> Any:
    """Keep a spreadsheet from running text as a formula."""
    is_formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return "'" + cell if is_formula else cell
