"""The container of every saved file: a JSON header and raw arrays. See docs/file-formats.md."""

import json
import math
import mimetypes
import os
import platform
import re
import struct
import tempfile
import time
import uuid
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
import psutil

from ordered_signals.errors import InputError
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.memory import require_memory
from ordered_signals.storage.sniffing import foreign_kind

FilePath = str | os.PathLike[str]

MAGIC = b"OSIGNALS"
VERSION = 1
MAX_HEADER_BYTES = 1 << 24
_PREAMBLE = struct.Struct("<8sIII")  # magic, version, header length, header checksum
_ALIGNMENT = 64
_DTYPES = ("|u1", "<u2", "<u4", "<i2", "<i4", "<i8", "<f4", "<f8")
_HOST = f"{zlib.crc32(platform.node().encode()):08x}"
_PARTIAL = re.compile(r"\..*\.(?:([0-9a-f]{8})-(\d+)-[0-9a-f]{12}|[0-9a-f]{32})\.partial")
_ABANDONED_SECONDS = 24 * 3600
_ACCEPTED = {
    "abstraction": "Give a spec, a file from build, a table (.csv, .tsv or .txt), an .npz of "
    "arrays, or a folder with a file per phase.",
    "strategy": "Give a file that solve or Strategy.save wrote. Buckets must be solved first.",
    "checkpoint": "Give the checkpoint of an earlier solve, or a new name.",
}
_OTHER_FORMATS = re.compile(
    r"\.(arrow|bz2|csv|feather|gz|h5|hdf5|joblib|jsonl?|mat|md|np[yz]|parquet|pickle|pkl|pth?"
    r"|safetensors|sqlite|toml|tsv|txt|xlsx|xz|ya?ml|zst)"
)


@contextmanager
def atomic_write(path: FilePath) -> Iterator[IO[bytes]]:
    """Open a file that replaces `path` only once it is whole and on disk."""
    target = Path(path).absolute()
    writer = f"{_HOST}-{os.getpid()}-{uuid.uuid4().hex[:12]}"
    partial = target.parent / f".{target.name[:100]}.{writer}.partial"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        remove_leftovers(target.parent)
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Nothing was changed. "
            "Choose a writable place with enough free space."
        ) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def require_writable(folder: Path) -> None:
    """Find out before a long job, not after it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Choose another place."
        ) from None


def is_leftover(path: Path) -> bool:
    """Tell whether it is a partial file whose writer is dead. Another machine's gets a day."""
    if (found := _PARTIAL.fullmatch(path.name)) is None:
        return False
    if found[1] == _HOST:
        return not psutil.pid_exists(int(found[2]))
    return time.time() - path.stat().st_mtime > _ABANDONED_SECONDS


def remove_leftovers(folder: Path) -> None:
    for path in folder.glob(".*.partial"):
        with suppress(OSError):
            if is_leftover(path):
                path.unlink()


def require_container_name(path: FilePath, what: str, endings: str) -> None:
    """Refuse a name that promises another format."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the name of a file for {what}, not {path!r}.")
    suffix = Path(path).suffix.lower()
    kind = mimetypes.MimeTypes().types_map[True].get(suffix, "application/octet-stream")
    if _OTHER_FORMATS.fullmatch(suffix) or kind != "application/octet-stream":
        raise InputError(f"Cannot save {what} as {suffix}. End the name {path} with {endings}.")


def write_archive(
    path: FilePath, kind: str, fields: Mapping[str, Any], arrays: Mapping[str, Array]
) -> None:
    contents = {name: np.ascontiguousarray(array) for name, array in arrays.items()}
    entries, offset = {}, 0
    for name, array in contents.items():
        entries[name] = {
            "dtype": array.dtype.str,
            "shape": array.shape,
            "offset": offset,
            "crc32": zlib.crc32(array.data),
        }
        offset = _aligned(offset + array.nbytes)
    header = json.dumps({"kind": kind, "fields": fields, "arrays": entries}).encode()
    with atomic_write(path) as file:
        file.write(_PREAMBLE.pack(MAGIC, VERSION, len(header), zlib.crc32(header)) + header)
        for array in contents.values():
            file.write(bytes(_aligned(file.tell()) - file.tell()))
            file.write(array.data)


@contextmanager
def open_archive(
    path: FilePath, kind: str, mapped: bool = False
) -> Iterator[tuple[dict[str, Any], dict[str, Array]]]:
    """Yield the fields and the arrays.

    Only a file of the cache may be `mapped`. A user's is copied, as it may change under a job.
    A key or a value that the block finds missing or malformed is reported as damage.
    """
    try:
        yield _read(path, kind, mapped)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path} is damaged ({error}). Restore it or make it again.") from error


def wrong_kind(path: FilePath, kind: str) -> InputError:
    found = archive_kind(path)
    what = foreign_kind(path) if found is None else f"our file of kind {found!r}"
    return InputError(f"{path} is {what}, and no {kind}. {_ACCEPTED.get(kind, '')}".rstrip())


def _is_ours(path: FilePath) -> bool:
    if os.path.isdir(path):
        return False
    with open(path, "rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def _header(path: FilePath, file: IO[bytes]) -> tuple[Any, int]:
    """Return the header, and where the arrays start."""
    preamble = file.read(_PREAMBLE.size)
    if len(preamble) < _PREAMBLE.size or not preamble.startswith(MAGIC):
        raise ValueError("it is cut short")
    _, version, length, checksum = _PREAMBLE.unpack(preamble)
    if version != VERSION:
        raise InputError(
            f"{path} has format version {version}, and this release reads version {VERSION}. "
            "Upgrade ordered-signals, or restore the file if it is damaged."
        )
    if length > MAX_HEADER_BYTES or zlib.crc32(text := file.read(length)) != checksum:
        raise ValueError("its header fails its checksum")
    return json.loads(text), _aligned(_PREAMBLE.size + length)


def _read(path: FilePath, kind: str, mapped: bool) -> tuple[dict[str, Any], dict[str, Array]]:
    if not _is_ours(path):
        raise wrong_kind(path, kind)
    with open(path, "rb") as file:
        header, start = _header(path, file)
        if header["kind"] != kind:
            raise wrong_kind(path, kind)
        if mapped:  # copy-on-write: numba then sees the same array types as for a fresh table
            data = np.asarray(np.memmap(file, np.uint8, mode="c"))[start:]
        else:
            size = os.fstat(file.fileno()).st_size
            require_memory(size, f"Reading {path}", "Close other programs.")
            file.seek(start)
            data = np.fromfile(file, np.uint8)
    arrays = {}
    for name, entry in header["arrays"].items():
        if entry["dtype"] not in _DTYPES:
            raise ValueError(f"array {name} has type {entry['dtype']}")
        size = math.prod(entry["shape"]) * np.dtype(entry["dtype"]).itemsize
        raw = data[entry["offset"] : entry["offset"] + size]
        if len(raw) != size or zlib.crc32(raw.data) != entry["crc32"]:
            raise ValueError(f"array {name} is cut short or fails its checksum")
        arrays[name] = raw.view(entry["dtype"]).reshape(entry["shape"])
    return header["fields"], arrays


def peek(path: FilePath) -> dict[str, Any]:
    """Return a file's header. It is empty if that is no archive, or cannot be read."""
    with suppress(OSError, ValueError, TypeError), open(path, "rb") as file:
        return dict(_header(path, file)[0])
    return {}


def archive_kind(path: FilePath) -> str | None:
    return peek(path).get("kind")


def _aligned(offset: int) -> int:
    return -(-offset // _ALIGNMENT) * _ALIGNMENT
