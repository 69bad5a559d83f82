"""Arithmetic on four numbers at once, for kernels whose vectors are short.

LLVM vectorises a long loop well, but a loop over 10 links spends most of its time outside the
vector code. With these functions, a kernel pads each row to a multiple of `WIDTH`, and steps
through it with `load` and `store`. Lanes work with + - * /, also beside a float.

Uncompiled, lanes are NumPy arrays of four entries, so operations can still be counted.
"""

import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from gwfbench._core.allocation import Array
from gwfbench._core.compiling import inlined

WIDTH = 4
Lanes = Any

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_LN2 = math.log(2)


class _LanesType(types.Type):
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Any) -> None:
        super().__init__(manager, lanes, _DOUBLES)


_LANES = _LanesType("Lanes")


def _as_vectors(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """A plain number is repeated in every lane."""
    vectors = []
    for kind, value in zip(kinds, values):
        if kind != _LANES:
            number, value = context.cast(builder, value, kind, types.float64), _DOUBLES(None)
            for lane in range(WIDTH):
                value = builder.insert_element(value, number, ir.IntType(32)(lane))
        vectors.append(value)
    return vectors


class _Arithmetic(AbstractTemplate):
    def generic(self, args: Any, _: Any) -> Any:
        return _LANES(*args) if _LANES in args else None


def _define_operator(instruction: str, *functions: Any) -> None:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vectors = _as_vectors(context, builder, signature.args, args)
        return getattr(builder, instruction)(*vectors, flags=["contract"])

    for function in functions:
        infer_global(function)(_Arithmetic)
        for kinds in ((_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES)):
            lower_builtin(function, *kinds)(emit)


_define_operator("fadd", operator.add)
_define_operator("fsub", operator.sub)
_define_operator("fmul", operator.mul)
_define_operator("fdiv", operator.truediv)


def _lowered_as(emit: Any, result: Any = _LANES) -> Any:
    """In a kernel, `emit` writes the code for each call of the decorated function."""

    class Call(AbstractTemplate):
        def generic(self, args: Any, _: Any) -> Any:
            return result(*map(types.unliteral, args))

    def register(function: Any) -> Any:
        Call.key = function
        infer_global(function, types.Function(Call))
        lower_builtin(function, types.VarArg(types.Any))(emit)
        return function

    return register


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    matrix = context.make_array(kind)(context, builder, args[0])
    first = cgutils.get_item_pointer(context, builder, kind, matrix, args[1:3])
    return builder.bitcast(first, _DOUBLES.as_pointer())


def _emit_load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_address(context, builder, signature, args), align=8, typ=_DOUBLES)


def _emit_store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    (vector,) = _as_vectors(context, builder, signature.args[3:], args[3:])
    builder.store(vector, _address(context, builder, signature, args), align=8)
    return context.get_dummy_value()


def _emit_if_above(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    left, right, then, otherwise = _as_vectors(context, builder, signature.args, args)
    return builder.select(builder.fcmp_ordered(">", left, right), then, otherwise)


def _emit_sqrt(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    form = ir.FunctionType(_DOUBLES, [_DOUBLES])
    name = f"llvm.sqrt.v{WIDTH}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, form, name), args)


def _emit_total(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    a, b, c, d = (builder.extract_element(args[0], ir.IntType(32)(at)) for at in range(WIDTH))
    return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))


def _emit_log1p(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """1 + x is 2^exponent (1 + rest), and ln(1 + rest) is the series of an inverse tanh."""

    def plus(left: Any, right: Any) -> Any:
        return builder.fadd(left, right, flags=["contract"])

    def times(left: Any, right: Any) -> Any:
        return builder.fmul(left, right, flags=["contract"])

    (x,), one = args, _DOUBLES(1.0)
    bits = builder.bitcast(builder.fadd(x, one), _INTEGERS)
    whole = builder.lshr(builder.sub(bits, _INTEGERS(_ROOT_HALF_BITS)), _INTEGERS(52))
    scale = builder.sub(builder.bitcast(one, _INTEGERS), builder.shl(whole, _INTEGERS(52)))
    scale = builder.bitcast(scale, _DOUBLES)
    # The last bits of 2^52 count in ones, which converts a small integer quickly.
    shifted = builder.or_(whole, builder.bitcast(_DOUBLES(2.0**52), _INTEGERS))
    exponent = builder.fsub(builder.bitcast(shifted, _DOUBLES), _DOUBLES(2.0**52))
    rest = plus(times(x, scale), builder.fsub(scale, one))
    ratio = builder.fdiv(rest, builder.fadd(rest, _DOUBLES(2.0)))
    square = times(ratio, ratio)
    # The terms are added in pairs, so that fewer operations wait for each other.
    fourth, series = times(square, square), None
    for power in range(17, 0, -4):
        pair = plus(times(square, _DOUBLES(2 / (power + 2))), _DOUBLES(2 / power))
        series = pair if series is None else plus(times(series, fourth), pair)
    return plus(times(ratio, series), times(exponent, _DOUBLES(_LN2)))


@_lowered_as(_emit_load)
def load(matrix: Array, row: int, at: int) -> Lanes:
    return matrix[row, at : at + WIDTH].copy()


@_lowered_as(_emit_store, types.none)
def store(matrix: Array, row: int, at: int, value: Lanes) -> None:
    matrix[row, at : at + WIDTH] = value


@_lowered_as(lambda *_: _DOUBLES(None))
def zeros() -> Lanes:
    return np.zeros(WIDTH)


@_lowered_as(_emit_if_above)
def if_above(left: Lanes, right: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    """`then` in the lanes where left > right, and `otherwise` in the rest."""
    return np.where(left > right, then, otherwise)


@_lowered_as(_emit_sqrt)
def sqrt(value: Lanes) -> Lanes:
    return np.sqrt(value)


@_lowered_as(_emit_log1p)
def log1p(value: Lanes) -> Lanes:
    """ln(1 + x) for x from 0 to 1e300. Compiled, it gives NaN for infinity."""
    return np.log1p(value)


@_lowered_as(_emit_total, types.float64)
def total(value: Lanes) -> float:
    return value.sum()


@inlined
def at_least(value: Lanes, least: Lanes) -> Lanes:
    """If either is NaN, this and `at_most` return `value`."""
    return if_above(least, value, least, value)


@inlined
def at_most(value: Lanes, most: Lanes) -> Lanes:
    return if_above(value, most, most, value)


@inlined
def product(vectors: Array, row: int, matrix: Array, at: int) -> Lanes:
    """Four entries of vectors[row] @ matrix, for a padded square matrix."""
    even, odd = zeros(), zeros()
    for first in range(0, len(matrix), WIDTH):
        even = even + vectors[row, first] * load(matrix, first, at)
        odd = odd + vectors[row, first + 1] * load(matrix, first + 1, at)
        even = even + vectors[row, first + 2] * load(matrix, first + 2, at)
        odd = odd + vectors[row, first + 3] * load(matrix, first + 3, at)
    return even + odd


def padded(size: int) -> int:
    return -(-size // WIDTH) * WIDTH
