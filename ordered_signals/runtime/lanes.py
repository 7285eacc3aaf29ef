"""Eight float32 values that kernels treat as one number.

An array of dtype `LANES` holds them. Inside a kernel its elements add, multiply and divide with
each other and with scalars, one vector instruction each. Leaving that to LLVM's loop vectoriser
costs an alias check and a scalar tail in every one of our short loops.

`Lanes` and `Row` write those instructions. numba calls them for each operator that it meets, and
`unrolling` runs plain Python on them.
"""

import math
import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from ordered_signals.runtime.compiled import Array

WIDTH = 8
LANES = np.dtype([("lanes", np.float32, (WIDTH,))])

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_STORED = numba.from_dtype(LANES)
_FLAGS = ("contract", "nsz")  # allow fused multiply-add, and dropping an added zero

_builder: ContextVar[Any] = ContextVar("builder")


def zeros(*shape: int, dtype: Any = LANES) -> Array:
    """Allocate lanes on a cache line, so that no load straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    aligned: Array = raw[start : start + size].view(dtype)
    return aligned.reshape(shape)


def floats(lanes: Array) -> Array:
    """View lanes `[...]` as float32 `[..., WIDTH]`."""
    return lanes.view(np.float32).reshape(*lanes.shape, WIDTH)


def _instruction(name: str, *operands: Any) -> "Lanes":
    vectors = [load(operand).value for operand in operands]
    return Lanes(getattr(_builder.get(), name)(*vectors, flags=_FLAGS))


class Lanes:
    """A vector register in the code being written."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __add__(self, other: Any) -> "Lanes":
        return _instruction("fadd", self, other)

    def __sub__(self, other: Any) -> "Lanes":
        return _instruction("fsub", self, other)

    def __mul__(self, other: Any) -> "Lanes":
        return _instruction("fmul", self, other)

    def __truediv__(self, other: Any) -> "Lanes":
        return _instruction("fdiv", self, other)


class Row:
    """A bare pointer to lanes. Indices are neither checked nor wrapped."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def pointer(self, column: Any) -> Any:
        builder = _builder.get()
        # Loops along a row are short. LLVM's partial unrolling slows the compiler and the code.
        builder.function.attributes.add("optsize")
        offset = column if isinstance(column, ir.Value) else cgutils.intp_t(int(column))
        return builder.gep(self.value, [offset])

    def __getitem__(self, column: Any) -> Lanes:
        return Lanes(_builder.get().load(self.pointer(column), align=4))

    def __setitem__(self, column: Any, value: Any) -> None:
        _builder.get().store(load(value).value, self.pointer(column), align=4)


def load(x: Any) -> Lanes:
    """Copy an element, or repeat a scalar."""
    return x if isinstance(x, Lanes) else Lanes(ir.Constant(_VECTOR, [float(x)] * WIDTH))


def _where(comparison: str, x: Any, y: Any, then: Any, otherwise: Any) -> Lanes:
    holds = _builder.get().fcmp_ordered(comparison, load(x).value, load(y).value)
    return Lanes(_builder.get().select(holds, load(then).value, load(otherwise).value))


def maximum(x: Any, y: Any) -> Lanes:
    return _where(">", x, y, x, y)


def minimum(x: Any, y: Any) -> Lanes:
    return _where("<", x, y, x, y)


def at_least(x: Any, y: Any) -> Lanes:
    """Return 1 where x >= y, and 0 elsewhere."""
    return _where(">=", x, y, 1, 0)


def _call(name: str, result: Any, *arguments: Any) -> Any:
    builder, kind = _builder.get(), ir.FunctionType(result, [each.type for each in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def magnitude(x: Lanes) -> Lanes:
    return Lanes(_call(f"llvm.fabs.v{WIDTH}f32", _VECTOR, x.value))


def _shuffled(vector: Any, order: list[int]) -> Lanes:
    positions = ir.Constant(ir.VectorType(cgutils.int32_t, WIDTH), order)
    return Lanes(_builder.get().shuffle_vector(vector, vector, positions))


def lowest(x: Lanes) -> Any:
    for step in (4, 2, 1):
        x = minimum(x, _shuffled(x.value, [lane ^ step for lane in range(WIDTH)]))
    return _builder.get().extract_element(x.value, cgutils.int32_t(0))


def any_positive(x: Lanes) -> Any:
    builder = _builder.get()
    bits = builder.bitcast(builder.fcmp_ordered(">", x.value, load(0).value), ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def accumulate(totals: Row, x: Lanes) -> None:
    """Add to a row of `WIDTH` float64."""
    builder, doubles = _builder.get(), ir.VectorType(ir.DoubleType(), WIDTH)
    pointer = builder.bitcast(totals.value, doubles.as_pointer())
    total = builder.fadd(builder.load(pointer, align=8), builder.fpext(x.value, doubles))
    builder.store(total, pointer, align=8)


def prefetch(elements: Row, column: Any) -> None:
    """Start to load an element's cache line."""
    pointer = _builder.get().bitcast(elements.pointer(column), cgutils.voidptr_t)
    read, into_l1, data = (cgutils.int32_t(flag) for flag in (0, 3, 1))
    _call("llvm.prefetch.p0", ir.VoidType(), pointer, read, into_l1, data)


class _LanesType(types.Type):
    pass


class _RowType(types.Type):
    pass


LANES_TYPE, ROW_TYPE = _LanesType("Lanes"), _RowType("Row")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
register_model(_RowType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR.as_pointer())
)


@intrinsic
def row(typing: Any, array: Any, index: Any) -> Any:
    """Point at `array[index]`, in a C-ordered array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        fields = context.make_array(array)(context, builder, values[0])
        stride = builder.extract_value(fields.strides, 0)
        stride = stride.type(LANES.itemsize) if array.ndim == 1 else stride
        offset = builder.mul(context.cast(builder, values[1], index, types.intp), stride)
        start = builder.gep(builder.bitcast(fields.data, cgutils.voidptr_t), [offset])
        return builder.bitcast(start, _VECTOR.as_pointer())

    return ROW_TYPE(array, index), generate


def stack_row(builder: Any, size: int) -> Any:
    return builder.bitcast(
        cgutils.alloca_once(builder, ir.ArrayType(_VECTOR, size)), _VECTOR.as_pointer()
    )


@contextmanager
def _writing(builder: Any) -> Iterator[None]:
    token = _builder.set(builder)
    try:
        yield
    finally:
        _builder.reset(token)


def _operand(context: Any, value: Any, kind: Any, is_index: bool) -> Any:
    builder = _builder.get()
    if kind == LANES_TYPE:
        return Lanes(value)
    if kind in (ROW_TYPE, _STORED):
        pointer = Row(builder.bitcast(value, _VECTOR.as_pointer()))
        return pointer if kind == ROW_TYPE else Lanes(builder.load(pointer.value, align=4))
    if not isinstance(kind, types.Number):
        return kind.constant
    if is_index:
        return context.cast(builder, value, kind, types.intp)
    scalar = context.cast(builder, value, kind, types.float32)
    return _shuffled(builder.insert_element(load(0).value, scalar, cgutils.int32_t(0)), [0] * WIDTH)


def define(
    function: Any,
    result: Any,
    *accepted: tuple[Any, ...],
    when: Callable[..., bool] = lambda *kinds: True,
    index: int | None = None,
) -> None:
    """Let kernels call `function`, which then runs on `Lanes` and `Row` as they are compiled.

    Numbers become lanes, but for the argument at `index`.
    """

    class Template(AbstractTemplate):
        key = function

        def generic(self, kinds: Any, keywords: Any) -> Any:
            return result(*kinds) if when(*kinds) else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        with _writing(builder):
            pairs = enumerate(zip(values, signature.args, strict=True))
            made = function(*(_operand(context, *pair, n == index) for n, pair in pairs))
        return made.value if isinstance(made, Lanes) else made

    infer_global(function, types.Function(Template))
    for kinds in accepted or [(types.VarArg(types.Any),)]:
        lower_builtin(function, *kinds)(generate)


def _has_lanes(*kinds: Any) -> bool:
    return LANES_TYPE in kinds or _STORED in kinds


def _on_row(elements: Any, *rest: Any) -> bool:
    return bool(elements == ROW_TYPE)


_KINDS = (_LanesType, _STORED, types.Number)
_PAIRS = [(x, y) for x in _KINDS for y in _KINDS if (x, y) != (types.Number, types.Number)]
for _name in ("add", "iadd", "sub", "isub", "mul", "imul", "truediv"):
    define(getattr(operator, _name), LANES_TYPE, *_PAIRS, when=_has_lanes)
for _function in (load, maximum, minimum, at_least, magnitude):
    define(_function, LANES_TYPE)
define(lowest, types.float32)
define(any_positive, types.boolean)
define(accumulate, types.none)
define(prefetch, types.none, index=1)
define(operator.getitem, LANES_TYPE, (_RowType, types.Integer), when=_on_row, index=1)
define(operator.setitem, types.none, (_RowType, types.Integer, types.Any), when=_on_row, index=1)
