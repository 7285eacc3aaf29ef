"""Abstractions as NumPy arrays: per phase, each hand's bucket in the order of `HandIndex`."""

import json
import shutil
import zipfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from ordered_signals.abstractions.tables.exact import coarsest_view
from ordered_signals.abstractions.tables.kinds import Table
from ordered_signals.cards.card_space import CardSpace
from ordered_signals.cards.index import HandIndex
from ordered_signals.errors import InputError, TooLargeError, format_bytes, format_shortfall
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.executor import distribute
from ordered_signals.runtime.progress import reporter
from ordered_signals.space import View
from ordered_signals.storage.archive import FilePath, atomic_write

VERSION = 1
_LARGE_BYTES = 1e9
_SHARD = 1 << 20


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
            need, room = format_shortfall(size, free)
            raise TooLargeError(
                f"{path} would take {need}, and that disk has {room} free. "
                "Choose another disk, or the much smaller .osg."
            )
    if size >= _LARGE_BYTES:
        reporter().note(f"{path} will take {format_bytes(size)}.")
