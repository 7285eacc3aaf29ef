"""Every use of numba beyond its documented interface. pyproject.toml bounds numba for its sake.

Most of it is a disk cache. numba's own keys a kernel by its file alone, though it inlines helpers
from others. It also numbers a kernel's signatures in one index, where two processes can take the
same number and then load each other's code. Here each signature has its own file, named after all
of its sources. If those parts of numba change, kernels run without a cache.
"""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numba
from numba import types

from ordered_signals.runtime.code_identity import source_digest

NO_ALLOCATION = {"_nrt": False}
TYPE_ATTRIBUTE = "_numba_type_"  # an object that has it tells numba its own type


def array_start(context: Any, builder: Any, kind: Any, array: Any) -> tuple[Any, Any]:
    """Return an array's address and its first stride, in the code being written."""
    fields = context.make_array(kind)(context, builder, array)
    return fields.data, builder.extract_value(fields.strides, 0)


def declare(function: Any, typer: Callable[..., Any]) -> None:
    """Unlike `numba.extending.type_callable`, this takes any number of arguments."""
    from numba.core.typing.templates import AbstractTemplate, infer_global

    class Template(AbstractTemplate):
        key = function

        def generic(self, kinds: Any, keywords: Any) -> Any:
            return typer(*kinds)

    infer_global(function, types.Function(Template))


class _Files:
    def __init__(self, folder: str, name: str, stamp: str) -> None:
        self._folder, self._name, self._stamp = folder, name, stamp

    def _file(self, key: Any) -> Any:
        from numba.core.caching import IndexDataCacheFile

        digest = hashlib.sha256(f"{numba.__version__} {self._stamp} {key}".encode()).hexdigest()
        return IndexDataCacheFile(self._folder, f"{self._name}.{digest[:20]}", self._stamp)

    def load(self, key: Any) -> Any:
        checksum, code = self._file(key).load(key)
        return pickle.loads(code) if hashlib.sha256(code).digest() == checksum else None

    def save(self, key: Any, data: Any) -> None:
        from numba.core.serialize import dumps

        file, code = self._file(key), dumps(data)
        file.flush()  # numba would read the old index first, and that may be damaged
        file.save(key, (hashlib.sha256(code).digest(), code))


class KernelCache:
    """Whatever goes wrong, from a damaged file to a changed numba, the kernel is compiled again."""

    cache_path = None

    def __init__(self, kernel: Any) -> None:
        self._kernel, self._stamp = kernel, ""
        with suppress(OSError):  # now, since an upgrade may replace the files under a long job
            self._stamp = source_digest(kernel.py_func.__module__)
        if hasattr(getattr(kernel, "_cache", None), "load_overload"):
            kernel._cache = self

    @cached_property
    def _disk(self) -> Any:
        with suppress(Exception):
            from numba.core.caching import FunctionCache

            disk = FunctionCache(self._kernel.py_func)
            disk._cache_file = _Files(disk.cache_path, disk._impl.filename_base, self._stamp)
            if self._stamp and self._kernel._cache is self:
                return disk
        return None

    @property
    def is_on_disk(self) -> bool:
        return self._disk is not None

    def holds(self, signature: Any) -> bool:
        return self.load_overload(signature, getattr(self._kernel, "targetctx", None)) is not None

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            return self._disk.load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            self._disk.save_overload(signature, compiled)
