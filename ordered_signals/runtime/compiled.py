"""How hot loops are compiled and threaded.

Kernels release the GIL and run on a Python thread pool. That compiles several times faster than
numba's `prange`, splits work the same way in every run, and is safe inside a Dask worker.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, TypeVar, cast

import numba
import numpy.typing as npt
from numba.extending import register_jitable

from ordered_signals.runtime.kernel_cache import KernelCache
from ordered_signals.runtime.progress import Reporter, WithoutTasks, reporter, reporting

Array = npt.NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Result = TypeVar("Result")

_KERNEL = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
INNER_OPTIONS = {
    "_nrt": False,
    "forceinline": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
}

_worker = threading.local()


def _cached(function: Function, **options: Any) -> Function:
    dispatcher = numba.njit(**options)(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile on first call, and cache on disk."""
    return _cached(function, **_KERNEL)


def lean_kernel(function: Function) -> Function:
    """A kernel that may not allocate, and so pays for no reference counts on its slices."""
    return _cached(function, _nrt=False, **_KERNEL)


def inner(function: Function) -> Function:
    """Compile a helper of kernels. It may not allocate, and pays for no reference counts."""
    return cast(Function, register_jitable(**INNER_OPTIONS)(function))


def num_threads() -> int:
    """Follow `NUMBA_NUM_THREADS` and `numba.set_num_threads`. Nested work gets one thread."""
    return 1 if getattr(_worker, "busy", False) else int(numba.get_num_threads())


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """`process` keys the cache because a forked child inherits the pool without its threads."""
    return ThreadPoolExecutor(threads, initializer=lambda: setattr(_worker, "busy", True))


def thread_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    work = list(items)
    if len(work) < 2 or (threads := num_threads()) == 1:
        return [function(item) for item in work]
    heard = partial(_heard_by, reporter(), function)
    return list(_pool(threads, os.getpid()).map(heard, work))


def _heard_by(listener: Reporter, function: Callable[..., Result], *arguments: Any) -> Result:
    with reporting(WithoutTasks(listener)):
        return function(*arguments)


@contextmanager
def background() -> Iterator[Callable[..., "Future[Any]"]]:
    """Yield a `submit` for the pool. Work that outlives the block ends at `stop_if_abandoned`."""
    abandoned, listener = threading.Event(), reporter()

    def run(function: Callable[..., Any], *arguments: Any) -> Any:
        _worker.abandoned = abandoned
        try:
            stop_if_abandoned()
            return _heard_by(listener, function, *arguments)
        finally:
            _worker.abandoned = None

    try:
        pool = _pool(num_threads(), os.getpid())
        yield lambda *arguments: pool.submit(run, *arguments)
    finally:
        abandoned.set()


def stop_if_abandoned() -> None:
    """Long pieces of work call this, since Ctrl-C reaches only the main thread."""
    abandoned = getattr(_worker, "abandoned", None)
    if abandoned is not None and abandoned.is_set():
        raise CancelledError


def run_split(loop: Callable[..., Any], count: int, *arguments: Any, grain: int = 4096) -> None:
    """Run `loop(start, stop, *arguments)` over `range(count)`, in pieces of `grain` or more."""
    if count < 2 * grain:
        loop(0, count, *arguments)
        return
    pieces = min(count // grain, 4 * num_threads())
    thread_map(
        lambda piece: loop(count * piece // pieces, count * (piece + 1) // pieces, *arguments),
        range(pieces),
    )
