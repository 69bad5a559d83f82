"""Good answers, by local search. The better the best answer is, the sooner boxes are discarded."""

import numpy as np

from gwfbench._kit import (
    Array,
    Matrix,
    OutMatrix,
    OutVector,
    Vector,
    borrowed,
    helper,
    kernel,
    lanes,
)
from gwfsolvers._exact.sinr_sum_rate.limits import add_to_cost, charge_limits, feasible_value
from gwfsolvers._exact.sinr_sum_rate.network import (
    COST,
    FEASIBLE,
    HEARD,
    HIGH,
    OTHER_SCRATCH,
    PRICE,
    REPLY,
    SELF_GAIN,
    THIRD_SCRATCH,
    TOP,
    copy_row,
    harm_slope,
    water_fill,
)

_POINT, _TRIAL = OTHER_SCRATCH, THIRD_SCRATCH
_LEAST_GAIN = 1e-14
# Trying to switch each of K links takes K^3 operations.
_MOST_SWITCHED = 512


@helper
def _reply(
    work: Array, cross: Array, cross_t: Array, members: Array, limits: Array, prices: Array
) -> bool:
    """Each link water-fills against the harm that it does at _POINT. Returns whether any moves."""
    for at in range(0, work.shape[1], lanes.WIDTH):
        heard, power = 1.0 + lanes.product(work, _POINT, cross_t, at), lanes.load(work, _POINT, at)
        noise = heard + lanes.load(work, SELF_GAIN, at) * power
        lanes.store(work, HEARD, at, heard)
        lanes.store(work, PRICE, at, harm_slope(work, at, power, noise))
    for at in range(0, work.shape[1], lanes.WIDTH):
        lanes.store(work, COST, at, lanes.product(work, PRICE, cross, at))
    charge_limits(work, members, limits, prices, 0.0)
    for limit in range(limits.size):
        add_to_cost(work, members, limit, prices[limit])
    moved = lanes.zeros()
    for at in range(0, work.shape[1], lanes.WIDTH):
        reply = water_fill(work, at, lanes.load(work, COST, at), lanes.load(work, HEARD, at))
        lanes.store(work, REPLY, at, reply)
        change = reply - lanes.load(work, _POINT, at)
        moved = moved + change * change
    return lanes.total(moved) > 0


@helper
def _ascend(
    work: Array, cross: Array, cross_t: Array, members: Array, limits: Array, most_steps: int
) -> float:
    """Move _POINT towards the links' replies while that helps. Returns its sum rate."""
    value, step = feasible_value(work, _POINT, cross_t, members, limits), 1.0
    prices = np.zeros(limits.size, work.dtype)
    copy_row(work, FEASIBLE, work, _POINT)
    for _ in range(most_steps):
        if not _reply(work, cross, cross_t, members, limits, prices):
            break
        found = value
        while not found > value and step > 1e-9:
            for at in range(0, work.shape[1], lanes.WIDTH):
                kept = (1.0 - step) * lanes.load(work, _POINT, at)
                lanes.store(work, _TRIAL, at, kept + step * lanes.load(work, REPLY, at))
            found = feasible_value(work, _TRIAL, cross_t, members, limits)
            step = min(2 * step, 1.0) if found > value else step / 4
        if not found > value * (1 + _LEAST_GAIN):
            break
        value = found
        copy_row(work, FEASIBLE, work, _POINT)
    return value


@helper
def _switch_links(work: Array, cross_t: Array, members: Array, limits: Array, value: float) -> bool:
    """Switch each link of _POINT on or off, if that helps. Returns whether any did."""
    has_gained = False
    for link in range(work.shape[1]):
        before = work[_POINT, link]
        work[_POINT, link] = 0.0 if before > 1e-9 * work[TOP, link] else work[TOP, link]
        found = feasible_value(work, _POINT, cross_t, members, limits)
        if found > value * (1 + 1e-9):
            value, has_gained = found, True
        else:
            work[_POINT, link] = before
    return has_gained


@kernel
def improve(
    work: OutMatrix,
    cross: Matrix,
    cross_t: Matrix,
    members: Matrix,
    limits: Vector,
    starts: Matrix,
    most_steps: int,
    best: OutVector,
) -> float:
    """Write the best answer that is found from any of the starts, and return its sum rate."""
    work, cross, cross_t = borrowed(work), borrowed(cross), borrowed(cross_t)
    members, limits, best_value = borrowed(members), borrowed(limits), -1.0
    copy_row(work, TOP, work, HIGH)
    for start in range(len(starts)):
        copy_row(starts, start, work, _POINT)
        value = _ascend(work, cross, cross_t, members, limits, most_steps)
        for _ in range(4 if best.size <= _MOST_SWITCHED else 0):
            if not _switch_links(work, cross_t, members, limits, value):
                break
            value = _ascend(work, cross, cross_t, members, limits, most_steps)
        if value > best_value:
            best_value = value
            for link in range(best.size):
                best[link] = min(work[_POINT, link], work[TOP, link])
    return best_value
