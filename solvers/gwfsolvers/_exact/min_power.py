import numpy as np

from gwfbench import Allocation, MinPower
from gwfbench._kit import (
    ROUNDING,
    Batch,
    IndexMatrix,
    Indices,
    Matrix,
    OutMatrix,
    OutTensor,
    OutVector,
    Vector,
    helper,
    kernel,
    quick_allocation,
)
from gwfsolvers._arithmetic import LN2, log1p
from gwfsolvers._exact.batch import solve_limited
from gwfsolvers._exact.box import (
    PER_CHANNEL,
    box_of,
    in_groups,
    minimums_fit,
    on_modes,
    share_group_bounds,
)
from gwfsolvers._kernels.dispatch import rate_error
from gwfsolvers._kernels.vector import carry_boxed_vector, carry_vector, least_power, row_of


@helper
def _carry_in_groups(
    gains: Vector,
    weights: Vector,
    peaks: Vector,
    groups: Indices,
    group_min: Vector,
    group_max: Vector,
    rate: float,
    out: OutVector,
    levels: OutMatrix,
) -> float:
    least, most = np.empty(gains.size, gains.dtype), peaks.copy()
    reserved = share_group_bounds(gains, weights, groups, group_min, group_max, least, most, levels)
    # The gains and the room that are left on top of the least powers.
    raised, room = np.empty(gains.size, gains.dtype), np.empty(gains.size, gains.dtype)
    carried = reach = 0.0
    for i in range(gains.size):
        raised[i], room[i] = gains[i] / (1 + gains[i] * least[i]), most[i] - least[i]
        if reserved > 0 and gains[i] * weights[i] > 0:
            carried += weights[i] * log1p(gains[i] * least[i])
            reach += weights[i] * log1p(raised[i] * room[i])
    nats = max(rate * LN2 - carried, 0.0)
    if reserved > 0 and nats - reach <= ROUNDING * rate * LN2:
        nats = min(nats, reach)
    scratch = np.empty((2, gains.size), gains.dtype)
    level = least_power(raised, weights, room, nats, scratch[0], scratch[1], out)
    for i in range(gains.size):
        # After a failure, `out` tells the caller how far the limits reach.
        out[i] = out[i] + least[i] if level >= 0 else most[i]
    return level


_carry_groups = kernel(_carry_in_groups)


@kernel
def _carry_group_rows(
    start: int,
    stop: int,
    gains: Matrix,
    weights: Matrix,
    peaks: Matrix,
    groups: IndexMatrix,
    group_min: Matrix,
    group_max: Matrix,
    rates: Vector,
    out: OutMatrix,
    group_levels: OutTensor,
    levels: OutVector,
) -> None:
    for row in range(start, stop):
        g, w, peak = row_of(gains, row), row_of(weights, row), row_of(peaks, row)
        members, low, high = row_of(groups, row), row_of(group_min, row), row_of(group_max, row)
        rate, levels[row] = row_of(rates, row), np.nan
        if minimums_fit(peak, members, low, high, np.inf):
            levels[row] = _carry_in_groups(
                g, w, peak, members, low, high, rate, out[row], group_levels[row]
            )


def _failure(problem: MinPower) -> Exception:
    box = box_of(problem)
    most = box.most.copy()
    if "groups" in problem.features:
        bounds = problem.group_min, problem.group_max, problem.rate
        levels = np.empty((2, problem.group_min.size))
        _carry_groups(box.gains, box.weights, box.most, box.groups, *bounds, most, levels)
    return rate_error(box.gains, box.weights, most, rate=problem.rate)


def solve(problem: MinPower) -> Allocation:
    features, gains, rate = problem.features, problem.gains, problem.rate
    if features <= PER_CHANNEL:
        power = np.empty(problem.size)
        if features:
            level = carry_boxed_vector(gains, problem.weights, problem.peaks, rate, power)
        else:
            level = carry_vector(gains, rate, power)
        prices = {"power": 1 / level if level else np.inf}
        allocation = quick_allocation(power=power, multipliers=prices)
    elif "groups" in features:
        level, allocation = in_groups(_carry_groups, problem, rate)
    else:
        level, allocation = on_modes(carry_boxed_vector, problem, rate)
    if not level >= 0:
        raise _failure(problem)
    return allocation


def solve_batch(batch: Batch) -> Allocation | None:
    return solve_limited(batch, _carry_group_rows)
