"""Abstractions as NumPy arrays: per phase, each hand's bucket in the order of `HandIndex`."""

import io
import json
import re
import shutil
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from ordered_signals.abstractions.tables.exact import coarsest_view
from ordered_signals.abstractions.tables.kinds import ArrayTable, Table
from ordered_signals.cards.card_space import CardSpace
from ordered_signals.cards.index import HandIndex
from ordered_signals.errors import InputError, TooLargeError, format_bytes
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.executor import distribute
from ordered_signals.runtime.memory import require_memory
from ordered_signals.runtime.progress import reporter
from ordered_signals.space import View
from ordered_signals.storage.archive import FilePath, atomic_write

VERSION = 1
_LARGE_BYTES = 1e9
_SHARD = 1 << 20
_NUMBERED = re.compile(r"(?:phase|round|street|arr)[_ -]?(\d{1,3})")
_STREETS = {"preflop": 0, "flop": 1, "turn": 2, "river": 3}

Opener = Callable[[], IO[bytes]]


def names_arrays(path: FilePath) -> bool:
    return Path(path).suffix.lower() == ".npz"


def write_arrays(
    space: CardSpace, tables: Sequence[Table], fields: Mapping[str, Any], path: FilePath
) -> None:
    """The arrays are streamed, so they need no memory. `fields` go in the archive's comment."""
    views = [coarsest_view(table) for table in tables]
    if View.RAW in views:
        raise InputError(
            "These buckets tell suits apart, and HandIndex does not. Save them as .osg or .csv."
        )
    indices = [space.hand_index(phase, view) for phase, view in enumerate(views)]
    kinds = [np.min_scalar_type(table.count - 1).newbyteorder("<") for table in tables]
    _announce(path, sum(i.size * kind.itemsize for i, kind in zip(indices, kinds, strict=True)))
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.comment = json.dumps({"version": VERSION, **fields}).encode()
        for table, index, kind in zip(tables, indices, kinds, strict=True):
            entry = zipfile.ZipInfo(f"phase{table.phase}.npy")
            with archive.open(entry, "w", force_zip64=True) as member:
                header = {"descr": kind.str, "fortran_order": False, "shape": (index.size,)}
                npy.write_array_header_1_0(member, header)
                starts, name = range(0, index.size, _SHARD), f"Writing phase {table.phase}"
                for buckets in distribute(name, _buckets, starts, table, index, kind):
                    member.write(buckets.data)


def _buckets(start: int, table: Table, index: HandIndex, kind: Any) -> Array:
    hands = index.unindex(np.arange(start, min(start + _SHARD, index.size)))
    return table.lookup(hands).astype(kind)


def _announce(path: FilePath, size: int) -> None:
    with suppress(OSError):
        if size > (free := shutil.disk_usage(Path(path).absolute().parent).free):
            raise TooLargeError(
                f"{path} would take {format_bytes(size)}, and that disk has {format_bytes(free)} "
                "free. Choose another disk, or the much smaller .osg."
            )
    if size >= _LARGE_BYTES:
        reporter().note(f"{path} will take {format_bytes(size)}.")


@contextmanager
def open_arrays(path: FilePath) -> Iterator[tuple[dict[str, Any], dict[str, Opener]]]:
    """Yield our fields, if we wrote the file, and a way to open each array by its name."""
    try:
        with ExitStack() as stack:
            if Path(path).is_dir():
                found = (each for each in Path(path).iterdir() if each.suffix.lower() == ".npy")
                yield {}, {each.name: partial(io.FileIO, each) for each in sorted(found)}
                return
            archive = stack.enter_context(zipfile.ZipFile(path))
            members = {name: partial(archive.open, name) for name in archive.namelist()}
            yield _fields(path, archive.comment), dict(members)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (ValueError, LookupError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as e:
        raise InputError(f"{path} is damaged ({e}). Save it again with numpy.savez.") from None


def _fields(path: FilePath, comment: bytes) -> dict[str, Any]:
    fields = None
    with suppress(ValueError):
        fields = json.loads(comment)
    if not isinstance(fields, dict) or "signals" not in fields:
        return {}
    if fields["version"] != VERSION:
        raise InputError(f"{path} has format version {fields['version']}. Upgrade to read it.")
    return fields


def read_tables(space: CardSpace, path: FilePath, arrays: Mapping[str, Opener]) -> list[Table]:
    names = _by_phase(path, list(arrays), space.num_phases)
    views = []
    for phase, name in enumerate(names):  # every length is checked before any array is read
        with arrays[name]() as file:
            views.append(_view(space, phase, f"{name} in {path}", file))
    tables: list[Table] = []
    for phase, (name, view) in enumerate(zip(names, views, strict=True)):
        with arrays[name]() as file:
            buckets = npy.read_array(file, allow_pickle=False).reshape(-1)
        tables.append(ArrayTable(space, phase, _labels(f"{name} in {path}", buckets), view))
    return tables


def _by_phase(path: FilePath, names: Sequence[str], phases: int) -> list[str]:
    numbered = []
    for name in names:
        stem = Path(name).stem.lower()
        if found := _NUMBERED.fullmatch(stem):
            numbered.append((int(found[1]), name))
        elif stem in _STREETS:
            numbered.append((_STREETS[stem], name))
    numbered.sort()
    if [number for number, _ in numbered] not in (list(range(phases)), [*range(1, phases + 1)]):
        raise InputError(
            f"{path} holds {', '.join(names[:12]) or 'no arrays'}. Give one array for each phase "
            f"of this game, named phase0 to phase{phases - 1}."
        )
    return [name for _, name in numbered]


def _view(space: CardSpace, phase: int, where: str, file: IO[bytes]) -> View:
    """Tell the order from the array's header."""
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, kind = read_header(file)
    if kind.kind not in "biuf":
        raise InputError(f"{where} holds {kind}. Save whole numbers, such as uint16.")
    views = {space.hand_index(phase, view).size: view for view in (View.ORDERED, View.UNORDERED)}
    sizes = [size for size in shape if size != 1] or [1]
    if len(sizes) != 1 or sizes[0] not in views:
        orders = [f"{size:,} for rounds {space.rounds(phase, v)}" for size, v in views.items()]
        found = f"{sizes[0]:,} entries" if len(sizes) == 1 else f"the shape {shape}"
        raise InputError(
            f"{where} has {found}. Give a bucket for each hand of HandIndex: "
            f"{' or '.join(orders[::-1])}."
        )
    require_memory(sizes[0] * (kind.itemsize + 4), f"Reading {where}", "Save a narrower type.")
    return views[sizes[0]]


def _labels(where: str, buckets: Array) -> Array:
    """Keep the user's own numbers, unless they are too large to be rows of a table."""
    is_whole = buckets.dtype.kind != "f" or bool((np.rint(buckets) == buckets).all())
    if not (is_whole and 0 <= buckets.min() <= buckets.max() < np.inf):
        place = int(np.argmin((buckets >= 0) & (buckets < np.inf) & (np.rint(buckets) == buckets)))
        raise InputError(
            f"{where} has {buckets[place]} at index {place:,}. Buckets are whole numbers from 0."
        )
    if int(buckets.max()) >= len(buckets):
        require_memory(32 * len(buckets), f"Numbering {where}", "Number the buckets from 0.")
        buckets = np.unique(buckets, return_inverse=True)[1]
    return buckets.astype(np.min_scalar_type(int(buckets.max())), copy=False)
