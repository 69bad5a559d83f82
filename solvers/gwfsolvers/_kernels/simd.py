"""A short row's passes, each as unrolled vector operations. A loop would spend longer starting up.

They read and write `width` entries from a flat offset, which may be more than the row has.
They exist only in compiled code.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

_DOUBLE, _WORD, _LONG = ir.DoubleType(), ir.IntType(32), ir.IntType(64)


def _has_avx512(context: Any) -> bool:
    return "+avx512f" in context.codegen().magic_tuple()[2]


class _Vectors:
    """Writes LLVM code for a row of one width, a piece at a time.

    With AVX-512 the row is one piece. Other machines would spill it from their registers.
    """

    def __init__(self, width: int, context: Any, builder: Any, signature: Any, args: Any) -> None:
        self._has_masks = _has_avx512(context)
        self._width, self.lanes = width, width if self._has_masks else 4
        self._context, self._builder = context, builder
        self._types, self._args = signature.args, args

    def pointer(self, place: int, first: int) -> Any:
        """Into the array that is this argument, `first` past the offset that is the next."""
        view = self._context.make_array(self._types[place])
        data = view(self._context, self._builder, self._args[place]).data
        entry = self._builder.gep(data, [self._builder.add(self._args[place + 1], _LONG(first))])
        return self._builder.bitcast(entry, ir.VectorType(_DOUBLE, self.lanes).as_pointer())

    def load(self, place: int, first: int) -> Any:
        return self._builder.load(self.pointer(place, first), align=8)

    def store(self, vector: Any, place: int, first: int) -> None:
        self._builder.store(vector, self.pointer(place, first), align=8)

    def _picked(self, vector: Any, lanes: Any) -> Any:
        picks = ir.Constant(ir.VectorType(_WORD, len(lanes)), list(lanes))
        return self._builder.shuffle_vector(vector, vector, picks)

    def constant(self, value: Any) -> Any:
        return ir.Constant(ir.VectorType(_DOUBLE, self.lanes), value)

    def splat(self, number: Any) -> Any:
        first = self._builder.insert_element(self.constant(0.0), number, _WORD(0))
        return self._picked(first, [0] * self.lanes)

    def where_above(self, left: Any, right: Any, value: Any, otherwise: float = 0.0) -> Any:
        above = self._builder.fcmp_ordered(">", left, right)
        return self._builder.select(above, value, self.constant(otherwise))

    def count_above(self, left: Any, right: Any) -> Any:
        """A piece's part of the count, for `totals`."""
        above = self._builder.fcmp_ordered(">", left, right)
        if not self._has_masks:
            return self._builder.zext(above, ir.VectorType(_LONG, self.lanes))
        count = self._builder.ctpop(self._builder.bitcast(above, ir.IntType(self.lanes)))
        return self._builder.sitofp(count, _DOUBLE)

    def totals(self, piece: Callable[[int], list[Any]]) -> list[Any]:
        """The row's sum of each term that `piece(first)` gives."""
        return [self._total(term) for term in self._added(piece, 0, self._width)]

    def _added(self, piece: Callable[[int], list[Any]], first: int, count: int) -> list[Any]:
        if count == self.lanes:
            return piece(first)
        halves = [self._added(piece, start, count // 2) for start in (first, first + count // 2)]
        return list(map(self._add, *halves))

    def _total(self, vector: Any) -> Any:
        if vector.type == _DOUBLE:
            return vector
        while (half := vector.type.count // 2) >= 1:
            halves = (self._picked(vector, range(first, first + half)) for first in (0, half))
            vector = self._add(*halves)
        total = self._builder.extract_element(vector, _WORD(0))
        return total if total.type == _DOUBLE else self._builder.sitofp(total, _DOUBLE)

    def _add(self, left: Any, right: Any) -> Any:
        add = self._builder.add if left.type.element == _LONG else self._builder.fadd
        return add(left, right)


@intrinsic
def prefetch(_: Any, array: Any, at: Any) -> Any:
    """Start to bring an entry into the cache. It need not exist."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _Vectors(8, context, builder, signature, args).pointer(0, 0)
        form = ir.FunctionType(ir.VoidType(), [ir.IntType(8).as_pointer(), _WORD, _WORD, _WORD])
        fetch = builder.module.declare_intrinsic("llvm.prefetch", form.args[:1], form)
        builder.call(fetch, [builder.bitcast(address, form.args[0]), _WORD(0), _WORD(3), _WORD(1)])
        return context.get_dummy_value()

    return types.void(array, types.int64), emit


class Passes(NamedTuple):
    """floors(gains, at, size, depths, to): writes the depths, and sums the gains, or gives NaN.
    measure(depths, at, level): the volume, and the count of wet steps.
    fill(depths, at, level, out, to): writes the powers, and gives the volume.
    """

    floors: Callable[..., float]
    measure: Callable[..., tuple[float, float]]
    fill: Callable[..., float]


def passes(width: int, shortest: int) -> Passes:
    """For rows of `shortest` to `width` entries."""

    @intrinsic
    def wide_floors(_: Any, gains: Any, at: Any, size: Any, depths: Any, to: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            wide = _Vectors(width, context, builder, signature, args)
            end, zero = wide.splat(builder.sitofp(args[2], _DOUBLE)), wide.constant(0.0)

            def piece(first: int) -> list[Any]:
                own, places = wide.load(0, first), range(first, first + wide.lanes)
                if places.stop > shortest:
                    own = wide.where_above(end, wide.constant(list(map(float, places))), own)
                wide.store(depth := builder.fdiv(wide.constant(1.0), own), 3, first)
                return [wide.where_above(depth, zero, own, np.nan)]

            return wide.totals(piece)[0]

        return types.float64(gains, types.int64, types.int64, depths, types.int64), emit

    @intrinsic
    def wide_measure(_: Any, depths: Any, at: Any, level: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            wide = _Vectors(width, context, builder, signature, args)
            surface, zero = wide.splat(args[2]), wide.constant(0.0)

            def piece(first: int) -> list[Any]:
                water = builder.fsub(surface, wide.load(0, first))
                return [wide.where_above(water, zero, water), wide.count_above(water, zero)]

            return context.make_tuple(builder, signature.return_type, wide.totals(piece))

        return types.UniTuple(types.float64, 2)(depths, types.int64, level), emit

    @intrinsic
    def wide_fill(_: Any, depths: Any, at: Any, level: Any, out: Any, to: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            wide = _Vectors(width, context, builder, signature, args)
            surface, zero = wide.splat(args[2]), wide.constant(0.0)

            def piece(first: int) -> list[Any]:
                water = builder.fsub(surface, wide.load(0, first))
                wide.store(power := wide.where_above(water, zero, water), 3, first)
                return [power]

            return wide.totals(piece)[0]

        return types.float64(depths, types.int64, level, out, types.int64), emit

    return Passes(wide_floors, wide_measure, wide_fill)
