"""The rows of a bucket table, as people's own scripts write them."""

import csv
import re
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from ordered_signals.errors import InputError
from ordered_signals.storage.archive import FilePath
from ordered_signals.storage.text import read_lines

_MAX_BYTES = 1_000_000_000
# Per role, patterns of a heading without its spaces and marks. The first that a file has is used.
_HEADINGS = {
    "cards": (
        "cards?",
        "hands?",
        r"(hole|private|pocket|own|my|hero)(cards?)?\d?",
        r"(card|hand)\d",
        "holding|combo|observation|handstr(ing)?",
    ),
    "board": (
        r"(board|community|public|table)(cards?)?\d?",
        r"(flop|turn|river)(cards?)?\d?",
    ),
    "bucket": (
        "bucket",
        "buckets",
        "(bucket|cluster|label|bin|group|class|abstraction)s?(id|index|idx|number|no|name|label)?",
    ),
    "player": ("players?", "seat"),
}
_STREETS = ("flop", "turn", "river")
_MISSING = ("", "nan", "na", "n/a", "#n/a", "none", "null", "<na>")
_NUMBER = re.compile(r"'?[+-]?[0-9][0-9.,' ]*([eE][+-]?[0-9]+)?")

Rows = list[tuple[int, list[str]]]


class Record(NamedTuple):
    line: int
    cards: str
    bucket: str
    player: str = "0"


def read_records(path: FilePath) -> list[Record]:
    """Without a header, the bucket comes last."""
    rows, is_spaced = _rows(path)
    for start, (line, header) in enumerate(rows[:20]):
        columns = {role: _columns(role, header) for role in _HEADINGS}
        if columns["cards"] and columns["bucket"]:
            _require_one_reading(f"{path}, line {line}", header, columns)
            below = rows[start + 1 :]
            if is_spaced:
                below = [
                    (n, _aligned(f"{path}, line {n}", row, header, columns)) for n, row in below
                ]
            return list(_named(path, header, columns, below))
    records = []
    for line, cells in rows:
        *cards, bucket = filter(None, cells)
        if cards or line != rows[0][0]:  # a lone first cell is a title
            records.append(Record(line, " ".join(cards), bucket))
    return records


def _rows(path: FilePath) -> tuple[Rows, bool]:
    """Also tell whether only spaces part the columns."""
    lines = read_lines(path, _MAX_BYTES)
    sample = [line for line in lines[:200] if line.strip() and not line.lstrip().startswith("#")]
    counts = {mark: sum(mark in line for line in sample) for mark in ";\t|,"}
    delimiter = max(counts, key=counts.__getitem__)
    ends_in_a_word = sum(bool(re.search(r"[^\s;|,] +[^\s;|,]+\s*$", line)) for line in sample)
    if ends_in_a_word > counts[delimiter]:
        delimiter, lines = " ", [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Check the quotes.") from None
    rows = [(line, cells) for line, cells in rows if any(cells) and not cells[0].startswith("#")]
    return rows, delimiter == " "


def _aligned(
    where: str, cells: list[str], header: list[str], columns: dict[str, list[int]]
) -> list[str]:
    """Spaces also part cards, and cannot show an empty cell. So the cards take the slack."""
    cards = sorted(columns["cards"] + columns["board"])
    before, after = cards[0], len(header) - cards[-1] - 1
    is_one_run = cards == columns["cards"] + columns["board"] == [*range(before, cards[-1] + 1)]
    if len(cells) == len(header):
        return cells
    if not is_one_run or len(cells) <= before + after:
        raise InputError(
            f"{where}: {len(cells)} cells under {len(header)} headings. Part them with commas."
        )
    hand, rest = cells[before : len(cells) - after], cells[len(cells) - after :]
    return [*cells[:before], " ".join(hand), *[""] * (len(cards) - 1), *rest]


def _plain(heading: str) -> str:
    return re.sub(r"[\s_.\-]", "", heading.lower())


def _columns(role: str, header: list[str]) -> list[int]:
    """Return the columns of a role, with the board's in the order that they are dealt."""
    names = [_plain(cell) for cell in header]

    def place(column: int) -> tuple[list[bool], str]:
        return [not names[column].startswith(street) for street in _STREETS], names[column]

    for pattern in _HEADINGS[role]:
        if found := [n for n, name in enumerate(names) if re.fullmatch(pattern, name)]:
            return sorted(found, key=place)
    return []


def _require_one_reading(where: str, header: list[str], columns: dict[str, list[int]]) -> None:
    for role, found in columns.items():
        names = [_plain(header[column]) for column in found]
        is_series = role == "board" or (role == "cards" and all(n[-1].isdigit() for n in names))
        if len(set(names)) < len(names) or (len(names) > 1 and not is_series):
            both = " and ".join(repr(header[column]) for column in found)
            raise InputError(
                f"{where}: {both} could each hold the {role}. Name just one of them {role}."
            )


def _named(
    path: FilePath, header: list[str], columns: dict[str, list[int]], rows: Rows
) -> Iterator[Record]:
    for line, cells in rows:
        if any(cells[len(header) :]):
            raise InputError(
                f"{path}, line {line}: more cells than the header has. "
                "Quote a cell that holds the separator."
            )
        if cells == header:
            continue
        padded = cells + [""] * len(header)
        cards, bucket, player = (
            " ".join(padded[column] for column in columns[role])
            for role in ("cards", "bucket", "player")
        )
        dealt = [padded[n] for n in columns["board"] if padded[n].lower() not in _MISSING]
        board = " ".join(dealt)
        if not _ends_with(cards, board):
            cards = f"{cards} {board}"
        yield Record(line, cards, bucket, player if columns["player"] else "0")


def _ends_with(cards: str, board: str) -> bool:
    """The column of cards may hold the board already. With suits, a repeat can only mean that."""
    whole_hand, shared = (re.sub(r"[\W_]", "", text.lower()) for text in (cards, board))
    has_suits = bool(re.search("[cdhs]", shared))
    return not shared or (has_suits and whole_hand != shared and whole_hand.endswith(shared))


def whole(text: str, name: str) -> int:
    """Read 12, 12.0 or numpy's 1.200e+01, but not 1.000 or 1.2E+03, which may hide other digits."""
    if found := re.fullmatch(r"'?([+-]?[0-9]{1,18})(?:[.,](?:0{1,2}|0{4,}))?", text):
        return int(found[1])
    if re.fullmatch(r"[+-]?[0-9](\.[0-9]{1,30})?[eE]\+?[01]?[0-9]", text):
        number = Decimal(text)
        if number == int(number) and int(number.as_tuple().exponent) <= 0:
            return int(number)
    raise InputError(f"The {name} {text!r} is no whole number. Write plain digits, as in 1234.")


def bucket_numbers(path: FilePath, records: list[Record]) -> list[int]:
    """Buckets are whole numbers or, if most are not numbers at all, names."""
    labels = [record.bucket for record in records]
    for record in records:
        if record.bucket.lower() in _MISSING:
            raise InputError(f"{path}, line {record.line}: the bucket is missing. Give it one.")
    if 2 * sum(_NUMBER.fullmatch(label) is None for label in labels) > len(labels):
        names = {name: n for n, name in enumerate(sorted(set(labels), key=_natural))}
        return [names[label] for label in labels]
    if all(label.endswith((".000", ",000")) for label in labels):  # as thousands, the same buckets
        labels = [label[:-4] for label in labels]
    numbers = []
    for record, label in zip(records, labels, strict=True):
        try:
            numbers.append(whole(label, "bucket"))
        except InputError as error:
            raise InputError(f"{path}, line {record.line}: {error}") from None
    return numbers


def _natural(name: str) -> tuple[str, str]:
    """Put b2 before b10."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), name), name
