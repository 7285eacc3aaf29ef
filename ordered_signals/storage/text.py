"""Reading text files as people save them, and writing CSV that spreadsheets keep as text."""

import codecs
import csv
import gzip
import io
import zlib
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ordered_signals.errors import InputError, TooLargeError, format_bytes
from ordered_signals.storage.archive import FilePath, atomic_write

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


def read_lines(path: FilePath, max_bytes: int) -> list[str]:
    """Decode UTF-8, UTF-16 or UTF-32 with any line ends, gzipped or not.

    Other bytes become U+FFFD, which is harmless in a title or comment and an error in data.
    """
    try:
        data = Path(path).read_bytes() if Path(path).stat().st_size <= max_bytes else None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if data is not None and data.startswith(_GZIP):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(max_bytes + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path} is damaged ({error}). Compress it again.") from None
    if data is None or len(data) > max_bytes:
        raise TooLargeError(
            f"{path} holds over {format_bytes(max_bytes)}. Check that it is the right file."
        )
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    text = data.decode(encoding, errors="replace").lstrip("\ufeff").rstrip("\x1a\0")
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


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
