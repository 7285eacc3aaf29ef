"""How hot loops are compiled."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
import numpy.typing as npt
from numba.core import event
from numba.extending import register_jitable

from ordered_signals.runtime.memory import without_collection
from ordered_signals.runtime.private_numba import NO_ALLOCATION, TYPE_ATTRIBUTE, KernelCache
from ordered_signals.runtime.progress import reporter

Array = npt.NDArray[Any]
AnyFunction = TypeVar("AnyFunction", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
INNER_OPTIONS = {
    "forceinline": True,
    "fastmath": {"reassoc", "contract", "nsz"},
    **_OPTIONS,
    **NO_ALLOCATION,
}
PYTHON_SECONDS, _SMALL = 0.02, 2000  # of a light kernel in all, and the numbers in one call
_KEPT = "Compiling the loops that this job needs. They are kept for later jobs."
_NOT_KEPT = "Compiling, as in every run. To keep it, set NUMBA_CACHE_DIR to a writable folder."

_caches: dict[Any, KernelCache] = {}


def kernel(function: AnyFunction, **options: Any) -> AnyFunction:
    """Compile on first call, and cache on disk."""
    compiled = numba.njit(nogil=True, **_OPTIONS, **options)(function)
    _caches[compiled] = KernelCache(compiled)
    return cast(AnyFunction, compiled)


def lean_kernel(function: AnyFunction) -> AnyFunction:
    """A kernel that may not allocate, and so pays for no reference counts on its slices."""
    return kernel(function, **NO_ALLOCATION)


def light_kernel(function: AnyFunction) -> AnyFunction:
    """A kernel that Python runs itself while its calls are too small to pay for compiling.

    It must give the same result with NumPy's scalars, whose narrow integers do not widen.
    """
    compiled, spent = kernel(function), 0.0

    @wraps(function)
    def run(*arguments: Any) -> Any:
        nonlocal spent
        if spent >= PYTHON_SECONDS or sum(map(_size, arguments)) > _SMALL:
            return compiled(*arguments)
        start = time.monotonic()
        with np.errstate(over="ignore"):  # hashes wrap around
            result = function(*arguments)
        spent += time.monotonic() - start
        return result

    return cast(AnyFunction, run)


def _size(argument: Any) -> int:
    return sum(map(_size, argument)) if isinstance(argument, tuple) else np.size(argument)


def inner(function: AnyFunction) -> AnyFunction:
    """Compile a helper of kernels. It may not allocate, and pays for no reference counts."""
    return cast(AnyFunction, register_jitable(**INNER_OPTIONS)(function))


def is_compiled(kernel: Any, *arguments: Any) -> bool:
    """Tell whether this call would find its code in memory or on disk."""
    signature = tuple(map(numba.typeof, arguments))
    return signature in kernel.signatures or _caches[kernel].holds(signature)


def direct(kernel: Any, *first: Any) -> Any:
    """Return the code that has just run a call with these first arguments.

    Calling it skips numba's look at every argument's type, which in a tiny game is most of the
    work. Where other types have been seen too, this returns the kernel itself.
    """
    constants = tuple(getattr(argument, TYPE_ATTRIBUTE, None) for argument in first)
    return _direct(kernel, constants, len(kernel.overloads))


@cache
def _direct(kernel: Any, constants: tuple[Any, ...], num_signatures: int) -> Any:
    fitting = [
        signature
        for signature in kernel.signatures
        if all(
            kind == constant or not (constant or isinstance(kind, numba.types.Dummy))
            for kind, constant in zip(signature, constants, strict=False)
        )
    ]
    return kernel.get_overload(fitting[0]) if len(fitting) == 1 else kernel


class _Compilations(event.Listener):
    """numba compiles one function at a time."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._open: list[tuple[ExitStack, float]] = []

    def on_start(self, started: Any) -> None:
        if (compiled := started.data["dispatcher"]) in _caches:
            reporter().note_once(_KEPT if _caches[compiled].is_on_disk else _NOT_KEPT)
            stack = ExitStack()
            stack.enter_context(reporter().task(f"Compiling {compiled.__name__.strip('_')}", None))
            stack.enter_context(without_collection())
            self._open.append((stack, time.monotonic()))

    def on_end(self, ended: Any) -> None:
        if ended.data["dispatcher"] in _caches:
            stack, start = self._open.pop()
            stack.close()
            self.seconds += 0 if self._open else time.monotonic() - start


_compilations = _Compilations()
event.register("numba:compile", _compilations)


def working_time() -> float:
    """A clock that stands still while kernels compile."""
    return time.monotonic() - _compilations.seconds
