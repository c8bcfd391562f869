"""Vectors of eight numbers as a type for compiled code, with one point in each lane.

LLVM lowers them to whatever the processor has. No lane ever affects another, so a point has the
same result wherever it stands in a batch. Plain loops over a last axis are four times slower.
"""

import ctypes
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .arrays import Floats

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)

# Once glibc has seen a block of this size freed, it keeps smaller ones for reuse. Otherwise each
# batch would get fresh pages from the system, which takes longer than its arithmetic.
np.empty(30 << 20, np.uint8)


def blocks_for(points: int) -> int:
    return -(-points // LANES)


def empty(rows: int, columns: int) -> Floats:
    """A table that starts on a cache line, so that no vector in it lies across two."""
    raw = np.empty(rows * columns + 8)
    first = -ctypes.addressof(ctypes.c_char.from_buffer(raw.data)) % 64
    return np.ndarray((rows, columns), float, raw, first)


def zeros(rows: int, columns: int) -> Floats:
    (table := empty(rows, columns)).view(np.uint8).fill(0)  # by bytes it is twice as quick
    return table


class _Vector(types.Type):  # type: ignore[misc]
    pass


class _Pointer(types.Type):  # type: ignore[misc]
    pass


_vector, _pointer = _Vector("vector"), _Pointer("vectors")
for _kind, _machine_type in ((_Vector, _VECTOR), (_Pointer, _VECTOR.as_pointer())):
    register_model(_kind)(lambda all, kind, t=_machine_type: models.PrimitiveModel(all, kind, t))


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(ir.Constant(_VECTOR, None), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INDEX, LANES), None))


def _unary(builder: Any, name: str, value: Any) -> Any:
    kind, suffix = value.type, f"v{LANES}f64" if value.type == _VECTOR else "f64"
    signature = ir.FunctionType(kind, [kind])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, [value])


@intrinsic  # type: ignore[untyped-decorator]
def vectors(_: Any, array: Any, first: Any) -> Any:
    """A contiguous array as vectors to index, from vector `first` on. Nothing checks the bounds."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [arguments[1]])

    return (_pointer(array, types.intp), build) if array.layout == "C" else None


@intrinsic  # type: ignore[untyped-decorator]
def square_root(_: Any, x: Any) -> Any:
    return x(x), lambda context, builder, signature, arguments: _unary(builder, "sqrt", *arguments)


@intrinsic  # type: ignore[untyped-decorator]
def if_above(_: Any, x: Any, limit: Any, value: Any) -> Any:
    """`value` where |x| > limit or x is NaN, and else zero: for vectors, or for numbers."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x, limit, value = arguments
        is_small = builder.fcmp_ordered("<=", _unary(builder, "fabs", x), limit)
        return builder.select(is_small, ir.Constant(value.type, None), value)

    return x(x, x, x), build


@intrinsic  # type: ignore[untyped-decorator]
def if_positive(_: Any, x: Any) -> Any:
    """The vector x, with NaN where it is not positive."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        is_positive = builder.fcmp_ordered(">", arguments[0], ir.Constant(_VECTOR, None))
        return builder.select(is_positive, arguments[0], ir.Constant(_VECTOR, [np.nan] * LANES))

    return x(x), build


def _define(
    function: Any, result: Any, cases: list[tuple[Any, ...]], build: Callable[..., Any]
) -> None:
    """Let compiled code call `function` on the types in `cases`."""

    def typed(*given: Any) -> Any:
        case = tuple(types.Integer if isinstance(x, types.Integer) else x for x in given)
        return result if case in cases else None

    two, three = (lambda a, b: typed(a, b)), (lambda a, b, c: typed(a, b, c))
    type_callable(function)(lambda context: two if len(cases[0]) == 2 else three)
    for case in cases:
        lower_builtin(function, *case)(lambda _, builder, __, values: build(builder, *values))


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(_spread(builder, a), _spread(builder, b))


def _load(builder: Any, pointer: Any, index: Any) -> Any:
    return builder.load(builder.gep(pointer, [index]), align=8)


def _store(builder: Any, pointer: Any, index: Any, value: Any) -> None:
    builder.store(_spread(builder, value), builder.gep(pointer, [index]), align=8)


_MIXED = [(_vector, _vector), (_vector, types.float64), (types.float64, _vector)]
for _name, _word in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _function in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _define(_function, _vector, _MIXED, _arithmetic(_word))
_define(operator.getitem, _vector, [(_pointer, types.Integer)], _load)
_STORED = [(_pointer, types.Integer, _vector), (_pointer, types.Integer, types.float64)]
_define(operator.setitem, types.none, _STORED, _store)
