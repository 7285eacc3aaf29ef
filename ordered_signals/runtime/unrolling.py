"""Helpers whose loops follow a small table, compiled either as loops or as straight-line code.

An `unrollable` helper takes the table first, then rows, lanes and numbers. Given the table as
arrays it compiles once, for any table. Given `Unrolled(table)` it is run by Python while its
kernel compiles, so that only its vector instructions remain. That is about twice as fast, and
costs a compilation per table.
"""

import hashlib
import inspect
from typing import Any

from numba.core import types
from numba.extending import NativeValue, intrinsic, models, overload, register_model, unbox

from ordered_signals.runtime.compiled import INNER_OPTIONS, Function
from ordered_signals.runtime.lanes import LANES_TYPE, ROW_TYPE, Lanes, define, stack_row


class _ConstantType(types.Dummy):
    def __init__(self, constant: Any) -> None:
        digest = hashlib.sha256(repr([array.tolist() for array in constant]).encode())
        super().__init__(f"Unrolled{digest.hexdigest()[:24]}")
        self.constant = constant


register_model(_ConstantType)(models.OpaqueModel)
unbox(_ConstantType)(lambda kind, value, context: NativeValue(value))


class Unrolled:
    """Makes a named tuple of small integer arrays a constant of the kernels that it is given to."""

    def __init__(self, table: Any) -> None:
        self._numba_type_ = _ConstantType(table)


def unrollable(function: Function) -> Function:
    """It returns `Lanes` or nothing, and may branch only on the table."""
    result = LANES_TYPE if inspect.signature(function).return_annotation is Lanes else types.none

    def is_unrolled(table: Any, *rest: Any) -> bool:
        return isinstance(table, _ConstantType)

    @overload(function, jit_options=INNER_OPTIONS, strict=False)
    def as_loops(*kinds: Any) -> Any:
        return None if is_unrolled(*kinds) else function

    define(function, result, (_ConstantType, types.VarArg(types.Any)), when=is_unrolled)
    return function


@intrinsic
def local_row(typing: Any, table: Any, fallback: Any) -> Any:
    """Return a row for passing results between helpers: registers if the table is unrolled.

    `fallback` must be long enough, and is the row otherwise.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if not isinstance(table, _ConstantType):
            return values[1]
        return stack_row(builder, 1 + max(int(each.max(initial=0)) for each in table.constant))

    return ROW_TYPE(table, fallback), generate
