"""Kernels that solve one vector of gains, and check it as they go.

A level of NaN reports a bad entry.
"""

from typing import Any

import numpy as np

from gwfbench._kit import LARGEST, ROUNDING, Array, OutVector, Vector, helper, inlined, kernel
from gwfsolvers._arithmetic import LN2, accumulate, expm1, log, log1p
from gwfsolvers._pour import pour, pour_from

# What `least_power` returns in place of a level.
OUT_OF_REACH = -1.0
OVERFLOWS = -2.0


@inlined
def in_range(value: float) -> bool:
    return (value >= 0) & (value <= LARGEST)


@inlined
def row_of(rows: Array, row: int) -> Any:
    """An argument with one row serves every row of a batch."""
    return rows[min(row, len(rows) - 1)]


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
def first_level(gains: Array, weights: Any, peaks: Any, budget: float, depth: Array) -> float:
    """Write the depths, and guess the level."""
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
    return gains.size / worths + budget / widths if worths > 0 else 0.0


@inlined
def most_rate(
    gains: Array, weights: Any, peaks: Any, budget: float, depth: Array, out: Array
) -> float:
    """Spend `budget` for the most rate, and return the level. `depth` is scratch space."""
    level = first_level(gains, weights, peaks, budget, depth)
    return pour_from(level, depth, weights, peaks, budget, out) if level >= 0 else np.nan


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
