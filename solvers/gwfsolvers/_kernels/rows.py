"""Kernels that solve rows `start` to `stop` of a batch. Each returns the first failed row, or -1.

An argument with one row serves every row. `scratch` is from `new_scratch`, one for each thread.
Unless `levels` is empty, it gets each row's level, which is negative or NaN for a failure, and the
kernel goes on.
"""

import numpy as np

from gwfbench._kit import (
    Array,
    Matrix,
    OutMatrix,
    OutVector,
    Vector,
    borrowed,
    helper,
    inlined,
    kernel,
)
from gwfsolvers._arithmetic import LN2
from gwfsolvers._kernels.short_rows import SHORT, pour_short
from gwfsolvers._kernels.tiny_rows import pour_tiny
from gwfsolvers._kernels.vector import least_power, most_rate, row_of

_RUN = 256


def new_scratch(channels: int) -> Array:
    """It starts on a cache line, so that a vector does not straddle two."""
    rows = max(-(-4 * SHORT // channels), 2)
    size = rows * channels
    room = np.empty(size + 7)
    start = -room.__array_interface__["data"][0] % 64 // 8
    return room[start : start + size].reshape(-1, channels)


@inlined
def _stops_at(row: int, level: float, levels: Array) -> bool:
    if levels.size:
        levels[row] = level
        return False
    return not level >= 0


@inlined
def _copy_rows(source: Array, at: int, target: Array, to: int, count: int) -> None:
    for row in range(count):
        for i in range(source.shape[1]):
            target[to + row, i] = source[at + row, i]


@helper
def _with_care(gains: Array, budget: float, depth: Array, out: Array) -> float:
    return most_rate(gains, None, None, budget, depth, out)


@kernel
def fill_rows(
    start: int,
    stop: int,
    scratch: OutMatrix,
    gains: Matrix,
    budgets: Vector,
    out: OutMatrix,
    levels: OutVector,
) -> int:
    depth, gains, out = borrowed(scratch)[0], borrowed(gains), borrowed(out)
    for row in range(start, stop):
        level = most_rate(row_of(gains, row), None, None, row_of(budgets, row), depth, out[row])
        if _stops_at(row, level, levels):
            return row
    return -1


@kernel
def fill_short_rows(
    start: int,
    stop: int,
    scratch: OutMatrix,
    gains: Matrix,
    budgets: Vector,
    out: OutMatrix,
    levels: OutVector,
) -> int:
    """`gains` must have every row."""
    depths, gains, out = borrowed(scratch), borrowed(gains), borrowed(out)
    size, own, tops = gains.shape[1], np.empty(_RUN), np.empty(_RUN)
    # What lies past the last rows is another thread's, or nobody's, so they are solved in a copy.
    last = max(stop - SHORT // size - 1, start)
    spare = np.zeros((2, 2 * (SHORT // size + 1), size))
    spare_gains, spare_out = spare[0], spare[1]
    first = start
    while first < stop:
        count = min(_RUN, last - first) if first < last else stop - first
        for i in range(count):
            own[i] = row_of(budgets, first + i)
        is_last = first == last
        if is_last:
            _copy_rows(gains, first, spare_gains, 0, count)
        source, target = spare_gains if is_last else gains, spare_out if is_last else out
        pour_short(0 if is_last else first, count, source, own, depths, target, tops)
        if is_last:
            _copy_rows(spare_out, 0, out, first, count)
        for i in range(count):
            level = tops[i]
            if not level < np.inf:
                level = _with_care(gains[first + i], own[i], depths[0], out[first + i])
            if _stops_at(first + i, level, levels):
                return first + i
        first += count
    return -1


@kernel
def fill_tiny_rows(
    start: int,
    stop: int,
    scratch: OutMatrix,
    gains: Matrix,
    budgets: Vector,
    out: OutMatrix,
    levels: OutVector,
) -> int:
    """Too short for a vector, so each lane takes a row. `gains` must have every row."""
    depth, gains, out = borrowed(scratch)[0], borrowed(gains), borrowed(out)
    size, own, tops = gains.shape[1], np.empty(_RUN), np.empty(_RUN)
    for first in range(start, stop, _RUN):
        count = min(_RUN, stop - first)
        if first == start or len(budgets) > 1:
            for i in range(count):
                own[i] = row_of(budgets, first + i)
        rows, flat = slice(first, first + count), count * size
        are_plain = pour_tiny(size, gains[rows].reshape(flat), own, out[rows].reshape(flat), tops)
        if are_plain and not levels.size:
            continue
        for i in range(count):
            level = tops[i]
            if not level < np.inf:
                level = _with_care(gains[first + i], own[i], depth, out[first + i])
            if _stops_at(first + i, level, levels):
                return first + i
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
    levels: OutVector,
) -> int:
    depth, gains, out = borrowed(scratch)[0], borrowed(gains), borrowed(out)
    weights, peaks = borrowed(weights), borrowed(peaks)
    for row in range(start, stop):
        own_weights, own_peaks, budget = (
            row_of(weights, row),
            row_of(peaks, row),
            row_of(budgets, row),
        )
        level = most_rate(row_of(gains, row), own_weights, own_peaks, budget, depth, out[row])
        if _stops_at(row, level, levels):
            return row
    return -1


@kernel
def carry_rows(
    start: int,
    stop: int,
    scratch: OutMatrix,
    gains: Matrix,
    rates: Vector,
    out: OutMatrix,
    levels: OutVector,
) -> int:
    depth, gains, out = borrowed(scratch)[0], borrowed(gains), borrowed(out)
    for row in range(start, stop):
        nats = row_of(rates, row) * LN2
        level = least_power(row_of(gains, row), None, None, nats, depth, None, out[row])
        if _stops_at(row, level, levels):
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
    levels: OutVector,
) -> int:
    depth, room = borrowed(scratch)[0], borrowed(scratch)[1]
    gains, weights, peaks = borrowed(gains), borrowed(weights), borrowed(peaks)
    out = borrowed(out)
    for row in range(start, stop):
        own_weights, own_peaks, nats = (
            row_of(weights, row),
            row_of(peaks, row),
            row_of(rates, row) * LN2,
        )
        level = least_power(row_of(gains, row), own_weights, own_peaks, nats, depth, room, out[row])
        if _stops_at(row, level, levels):
            return row
    return -1
