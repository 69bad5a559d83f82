"""Kernels that solve one vector of gains, or each row of a batch, and check it as they go.

A level of NaN reports a bad entry. In a batch, an argument with one row serves every row.
"""

from typing import Any

import numpy as np

from gwfbench._allocation import Array
from gwfbench._kernel import Matrix, OutMatrix, OutVector, Vector, helper, inlined, kernel
from gwfbench._problems.fields import LARGEST
from gwfbench._problems.limits import ROUNDING
from gwfsolvers._arithmetic import LN2, accumulate, expm1, log, log1p
from gwfsolvers._pour import pour, pour_from

# What `least_power` returns in place of a level.
OUT_OF_REACH = -1.0
OVERFLOWS = -2.0


@inlined
def in_range(value: float) -> bool:
    return (value >= 0) & (value <= LARGEST)


@inlined
def _worth(gains: Array, weights: Any, peaks: Any, i: int) -> tuple[float, bool]:
    """Gain times weight, and whether the channel's entries are valid."""
    worth, valid = gains[i], in_range(gains[i])
    if weights is not None:
        worth *= weights[i]
        valid &= in_range(weights[i])
    if peaks is not None:
        valid &= peaks[i] >= 0
    return abs(worth), valid


@inlined
def most_rate(
    gains: Array, weights: Any, peaks: Any, budget: float, depth: Array, out: Array
) -> float:
    """Spend `budget` for the most rate, and return the level. `depth` is scratch space."""
    valid = in_range(budget)
    worths, widths = 0.0, 0.0
    for i in range(gains.size):
        worth, good = _worth(gains, weights, peaks, i)
        valid &= good
        depth[i] = 1 / worth
        worths = accumulate(worths, worth)
        if weights is not None:
            widths = accumulate(widths, weights[i])
    if not valid:
        return np.nan
    if weights is None:
        widths += gains.size
    # A typical step, plus an even share. The mean of 1/g would be thrown off by deep fades.
    level = gains.size / worths + budget / widths if worths > 0 else 0.0
    return pour_from(level, depth, weights, peaks, budget, out)


@helper
def least_power(
    gains: Array, weights: Any, peaks: Any, nats: float, depth: Array, room: Any, out: Array
) -> float:
    """Carry `nats` with the least power: a pour of rate over the logarithms of the depths."""
    valid = in_range(nats)
    for i in range(gains.size):
        worth, good = _worth(gains, weights, peaks, i)
        valid &= good
        depth[i] = -log(worth)
    if not valid:
        return np.nan
    if room is not None:
        for i in range(gains.size):
            room[i] = weights[i] * log1p(gains[i] * peaks[i]) if depth[i] < np.inf else 0.0
    log_level = pour(depth, weights, room, nats, out)
    if log_level == np.inf:
        carried, log_level = 0.0, -np.inf
        for i in range(gains.size):
            if out[i] > 0:
                carried = accumulate(carried, out[i])
                top = depth[i] + (out[i] if weights is None else out[i] / weights[i])
                log_level = max(log_level, top)
        if carried < nats * (1 - ROUNDING):
            return OUT_OF_REACH
    total = 0.0
    for i in range(gains.size):
        power = expm1(out[i] if weights is None else out[i] / weights[i]) / gains[i]
        if room is not None:
            power = power if (out[i] < room[i]) & (power < peaks[i]) else peaks[i]
        power = power if out[i] > 0 else 0.0
        out[i] = power
        total = accumulate(total, power)
    return np.exp(log_level) if total < np.inf else OVERFLOWS


@kernel
def fill_vector(gains: Vector, budget: float, out: OutVector) -> float:
    return most_rate(gains, None, None, budget, np.empty(gains.size, gains.dtype), out)


@kernel
def fill_boxed_vector(
    gains: Vector, weights: Vector, peaks: Vector, budget: float, out: OutVector
) -> float:
    return most_rate(gains, weights, peaks, budget, np.empty(gains.size, gains.dtype), out)


@kernel
def carry_vector(gains: Vector, rate: float, out: OutVector) -> float:
    return least_power(gains, None, None, rate * LN2, np.empty(gains.size, gains.dtype), None, out)


@kernel
def carry_boxed_vector(
    gains: Vector, weights: Vector, peaks: Vector, rate: float, out: OutVector
) -> float:
    depth, room = np.empty(gains.size, gains.dtype), np.empty(gains.size, gains.dtype)
    return least_power(gains, weights, peaks, rate * LN2, depth, room, out)


@inlined
def _row(rows: Array, row: int) -> Any:
    return rows[min(row, len(rows) - 1)]


@kernel
def fill_rows(start: int, stop: int, gains: Matrix, budgets: Vector, out: OutMatrix) -> int:
    """Like all batch kernels, returns the first row that failed, or -1."""
    depth = np.empty(out.shape[1], out.dtype)
    for row in range(start, stop):
        if not most_rate(_row(gains, row), None, None, _row(budgets, row), depth, out[row]) >= 0:
            return row
    return -1


@kernel
def fill_boxed_rows(
    start: int,
    stop: int,
    gains: Matrix,
    weights: Matrix,
    peaks: Matrix,
    budgets: Vector,
    out: OutMatrix,
) -> int:
    depth = np.empty(out.shape[1], out.dtype)
    for row in range(start, stop):
        own_weights, own_peaks, budget = _row(weights, row), _row(peaks, row), _row(budgets, row)
        if not most_rate(_row(gains, row), own_weights, own_peaks, budget, depth, out[row]) >= 0:
            return row
    return -1


@kernel
def carry_rows(start: int, stop: int, gains: Matrix, rates: Vector, out: OutMatrix) -> int:
    depth = np.empty(out.shape[1], out.dtype)
    for row in range(start, stop):
        nats = _row(rates, row) * LN2
        if not least_power(_row(gains, row), None, None, nats, depth, None, out[row]) >= 0:
            return row
    return -1


@kernel
def carry_boxed_rows(
    start: int,
    stop: int,
    gains: Matrix,
    weights: Matrix,
    peaks: Matrix,
    rates: Vector,
    out: OutMatrix,
) -> int:
    depth, room = np.empty(out.shape[1], out.dtype), np.empty(out.shape[1], out.dtype)
    for row in range(start, stop):
        own_weights, own_peaks, nats = _row(weights, row), _row(peaks, row), _row(rates, row) * LN2
        level = least_power(_row(gains, row), own_weights, own_peaks, nats, depth, room, out[row])
        if not level >= 0:
            return row
    return -1
