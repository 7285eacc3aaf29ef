"""numba's disk cache, made safe for our kernels.

numba keys a kernel by its own file alone, though it inlines helpers from others. It also numbers
a kernel's signatures in one index, where two processes can take the same number and then load
each other's code. Here each signature has its own file, named after all of its sources.
"""

import hashlib
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache
from numba.core.serialize import dumps

from ordered_signals.runtime.progress import reporter

_COMPILING = "Compiling for this machine. That happens only once."
_UNCACHED = "Compiling. To do that only once, set NUMBA_CACHE_DIR to a writable folder."
_IMPORT = re.compile(r"^from (ordered_signals[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _source(module: str) -> str:
    path = getattr(sys.modules.get(module), "__file__", None)
    if path is None or path.endswith("__init__.py"):  # a package only gathers names
        return ""
    return Path(path).read_text(encoding="utf-8")


@cache
def source_digest(module: str) -> str:
    """Hash a module with every one of ours that it imports, however indirectly."""
    modules = [module]
    for importer in modules:
        for package, names in _IMPORT.findall(_source(importer)):
            members = {f"{package}.{name}" for name in re.findall(r"\w+", names)}
            modules += sorted({package, *members} - set(modules))
    return hashlib.sha256("".join(map(_source, modules)).encode()).hexdigest()


class _Files:
    def __init__(self, folder: str, name: str, stamp: str) -> None:
        self._folder, self._name, self._stamp = folder, name, stamp

    def _file(self, key: Any) -> Any:
        digest = hashlib.sha256(f"{numba.__version__} {self._stamp} {key}".encode()).hexdigest()
        return IndexDataCacheFile(self._folder, f"{self._name}.{digest[:20]}", self._stamp)

    def load(self, key: Any) -> Any:
        checksum, code = self._file(key).load(key)
        return pickle.loads(code) if hashlib.sha256(code).digest() == checksum else None

    def save(self, key: Any, data: Any) -> None:
        file, code = self._file(key), dumps(data)
        file.flush()  # numba would read the old index first, and that may be damaged
        file.save(key, (hashlib.sha256(code).digest(), code))


class KernelCache(NullCache):
    """Without a writable folder, or with a damaged file, the kernel is compiled again."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._stamp = ""
        with suppress(OSError):  # now, since an upgrade may replace the files under a long job
            self._stamp = source_digest(function.__module__)

    @cached_property
    def _disk(self) -> Any:
        if self._stamp:
            with suppress(RuntimeError, OSError):
                disk = FunctionCache(self._function)
                disk._cache_file = _Files(disk.cache_path, disk._impl.filename_base, self._stamp)
                return disk
        return NullCache()

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):  # unpickling a damaged file can raise anything
            if (found := self._disk.load_overload(signature, context)) is not None:
                return found
        reporter().note_once(_UNCACHED if isinstance(self._disk, NullCache) else _COMPILING)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            self._disk.save_overload(signature, compiled)
