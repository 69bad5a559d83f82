"""Kernels that solve rows `start` to `stop` of a batch. Each returns the first failed row, or -1.

An argument with one row serves every row. `scratch` has `scratch_rows` rows, private to the thread.
"""

from typing import Any

import numpy as np
from numba.extending import intrinsic

from gwfbench._kit import Array, Matrix, OutMatrix, Vector, compiled_as, inlined, kernel
from gwfsolvers._arithmetic import LN2
from gwfsolvers._pour import ACCEPTED, fill, measure, pour_from
from gwfsolvers._rows import first_level, least_power, most_rate

SHORT = 128
_TILE = 16


def scratch_rows(channels: int) -> int:
    return _TILE if channels <= SHORT else 2


@intrinsic
def _without_owner(_: Any, array: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        view = context.make_array(array)(context, builder, args[0])
        view.meminfo = view.meminfo.type(None)
        return view._getvalue()

    return array(array), emit


def _compiled_borrow(array: Array) -> Array:
    return _without_owner(array)


@compiled_as(_compiled_borrow, inline=True)
def _borrowed(array: Array) -> Array:
    """A kernel's argument, which the caller keeps alive, without its reference count.

    Each row's views would otherwise update that count, atomically.
    """
    return array


@inlined
def _row(rows: Array, row: int) -> Any:
    return rows[min(row, len(rows) - 1)]


@kernel
def fill_rows(
    start: int, stop: int, scratch: OutMatrix, gains: Matrix, budgets: Vector, out: OutMatrix
) -> int:
    depth, gains, out = _borrowed(scratch)[0], _borrowed(gains), _borrowed(out)
    for row in range(start, stop):
        if not most_rate(_row(gains, row), None, None, _row(budgets, row), depth, out[row]) >= 0:
            return row
    return -1


@kernel
def fill_short_rows(
    start: int, stop: int, scratch: OutMatrix, gains: Matrix, budgets: Vector, out: OutMatrix
) -> int:
    """A short row mostly waits for its own sums, so a tile of rows takes each step together."""
    depths, gains, out = _borrowed(scratch), _borrowed(gains), _borrowed(out)
    levels = np.empty(_TILE, gains.dtype)
    for first in range(start, stop, _TILE):
        count = min(_TILE, stop - first)
        for i in range(count):
            budget = _row(budgets, first + i)
            levels[i] = first_level(_row(gains, first + i), None, None, budget, depths[i])
        for _ in range(2):
            for i in range(count):
                volume, slope = measure(depths[i], None, None, levels[i])
                rise = (_row(budgets, first + i) - volume) / slope
                levels[i] += rise if slope > 0 else 0.0
        for i in range(count):
            if np.isnan(levels[i]):
                return first + i
            budget, power = _row(budgets, first + i), out[first + i]
            volume = fill(depths[i], None, None, levels[i], 0.0, power)
            if not abs(volume - budget) <= ACCEPTED * budget:
                pour_from(levels[i], depths[i], None, None, budget, power)
    return -1


@kernel
def fill_boxed_rows(
    start: int,
    stop: int,
    scratch: OutMatrix,
    gains: Matrix,
    weights: Matrix,
    peaks: Matrix,
    budgets: Vector,
    out: OutMatrix,
) -> int:
    depth, gains, out = _borrowed(scratch)[0], _borrowed(gains), _borrowed(out)
    weights, peaks = _borrowed(weights), _borrowed(peaks)
    for row in range(start, stop):
        own_weights, own_peaks, budget = _row(weights, row), _row(peaks, row), _row(budgets, row)
        if not most_rate(_row(gains, row), own_weights, own_peaks, budget, depth, out[row]) >= 0:
            return row
    return -1


@kernel
def carry_rows(
    start: int, stop: int, scratch: OutMatrix, gains: Matrix, rates: Vector, out: OutMatrix
) -> int:
    depth, gains, out = _borrowed(scratch)[0], _borrowed(gains), _borrowed(out)
    for row in range(start, stop):
        nats = _row(rates, row) * LN2
        if not least_power(_row(gains, row), None, None, nats, depth, None, out[row]) >= 0:
            return row
    return -1


@kernel
def carry_boxed_rows(
    start: int,
    stop: int,
    scratch: OutMatrix,
    gains: Matrix,
    weights: Matrix,
    peaks: Matrix,
    rates: Vector,
    out: OutMatrix,
) -> int:
    depth, room = _borrowed(scratch)[0], _borrowed(scratch)[1]
    gains, weights, peaks = _borrowed(gains), _borrowed(weights), _borrowed(peaks)
    out = _borrowed(out)
    for row in range(start, stop):
        own_weights, own_peaks, nats = _row(weights, row), _row(peaks, row), _row(rates, row) * LN2
        level = least_power(_row(gains, row), own_weights, own_peaks, nats, depth, room, out[row])
        if not level >= 0:
            return row
    return -1
