"""Priced power. In the right coordinates, each named utility is an ordinary pour.

At an effective price q, with x = value / q, a channel takes
    log:         x - 1/g
    sqrt:        g (x^2 - 1/g^2)
    saturating:  (ln x + ln g) / g
"""

from math import inf

import numpy as np

from gwfbench import Allocation, Priced
from gwfbench._kit import (
    Array,
    Batch,
    Indices,
    Matrix,
    OutMatrix,
    OutVector,
    Vector,
    borrowed,
    helper,
    kernel,
    quick_allocation,
    refuse_to_count,
    split,
)
from gwfbench._solver_math.priced import evaluate, marginal_benefit, utility_of
from gwfsolvers._arithmetic import log
from gwfsolvers._kernels.vector import most_rate, row_of
from gwfsolvers._pour import fill, pour


@helper
def _buy(depth: Array, width: Array, budget: float, priced_level: float, out: Array) -> float:
    """Fill to the level that the price sets, or to the budget's level if that is lower."""
    level = pour(depth, width, None, budget, out)
    if priced_level < level:
        fill(depth, width, None, priced_level, 0.0, out)
    return level


@helper
def _pour_log(gains: Vector, budget: float, ratio: float, out: OutVector) -> float:
    """Like its two siblings, returns the x at which the budget would be spent."""
    depth = np.empty(gains.size, gains.dtype)
    level = most_rate(gains, None, None, budget, depth, out)
    if ratio < level:
        fill(depth, None, None, ratio, 0.0, out)
    return level


@helper
def _pour_sqrt(gains: Vector, budget: float, ratio: float, out: OutVector) -> float:
    depth, width = np.empty(gains.size, gains.dtype), np.empty(gains.size, gains.dtype)
    for i in range(gains.size):
        depth[i], width[i] = 1 / (gains[i] * gains[i]), gains[i]
    return np.sqrt(_buy(depth, width, budget, ratio * ratio, out))


@helper
def _pour_saturating(gains: Vector, budget: float, ratio: float, out: OutVector) -> float:
    depth, width = np.empty(gains.size, gains.dtype), np.empty(gains.size, gains.dtype)
    for i in range(gains.size):
        depth[i], width[i] = -log(gains[i]), 1 / gains[i]
    return np.exp(_buy(depth, width, budget, np.log(ratio), out))


_buy_log, _buy_sqrt, _buy_saturating = map(kernel, (_pour_log, _pour_sqrt, _pour_saturating))
_NAMED = {"log": _buy_log, "sqrt": _buy_sqrt, "saturating": _buy_saturating}


@kernel
def _buy_rows(
    start: int,
    stop: int,
    utilities: Indices,
    gains: Matrix,
    budgets: Vector,
    ratios: Vector,
    out: OutMatrix,
    levels: OutVector,
) -> None:
    """The utilities are numbered as in `_NAMED`."""
    gains, out = borrowed(gains), borrowed(out)
    for row in range(start, stop):
        own, budget, ratio = row_of(gains, row), row_of(budgets, row), row_of(ratios, row)
        utility = row_of(utilities, row)
        if utility == 0:
            levels[row] = _pour_log(own, budget, ratio, out[row])
        elif utility == 1:
            levels[row] = _pour_sqrt(own, budget, ratio, out[row])
        else:
            levels[row] = _pour_saturating(own, budget, ratio, out[row])


def solve(problem: Priced) -> Allocation:
    utility, value, price = problem.utility, problem.value, problem.price
    if not isinstance(utility, str):
        return _search(problem)
    power = np.empty(problem.size)
    level = _NAMED[utility](problem.gains, problem.budget, value / price if price else inf, power)
    scarce = value / level if level else inf
    return quick_allocation(power=power, multipliers={"power": price if price > scarce else scarce})


@np.errstate(all="ignore")
def solve_batch(batch: Batch) -> Allocation | None:
    words = batch._rows("utility").tolist()
    if not all(isinstance(word, str) for word in words):
        return None
    utilities = np.array(list(map(list(_NAMED).index, words)), np.int64)
    gains, budgets, value, price = map(batch._rows, ("gains", "budget", "value", "price"))
    power, levels = np.empty((len(batch), batch.size)), np.empty(len(batch))
    arguments = utilities, gains, budgets, value / price, power, levels
    split(_buy_rows, len(batch), 2 * power.size, *arguments)
    return quick_allocation(power=power, multipliers={"power": np.maximum(price, value / levels)})


def _halfway(low: Array, high: Array) -> Array:
    """The float with as many floats below it as above, so that 64 halvings end any search."""
    return (low.view(np.int64) + (high.view(np.int64) - low.view(np.int64)) // 2).view(float)


def demand(problem: Priced, price: float, least: Array, most: Array) -> Array:
    """What each channel would buy at `price`, given that it lies between `least` and `most`."""
    inverse = utility_of(problem).inverse_derivative
    if inverse is not None:
        wet = marginal_benefit(problem, least) > price
        power, gains = least.copy(), problem.gains[wet]
        snr = evaluate(inverse, price / (problem.value * gains))
        # A slope that the utility never falls to means that the channel wants all it can get.
        sated = marginal_benefit(problem, most)[wet] < price
        power[wet] = np.where(sated, np.clip(snr / gains, least[wet], most[wet]), most[wet])
        return power
    low = np.where(marginal_benefit(problem, most) > price, most, least)
    high = np.where(marginal_benefit(problem, least) > price, most, least)
    while ((middle := _halfway(low, high)) != low).any():
        rising = marginal_benefit(problem, middle) > price
        low, high = np.where(rising, middle, low), np.where(rising, high, middle)
    return low


def _search(problem: Priced) -> Allocation:
    """Any concave utility: bisect on the effective price until demand meets the budget."""
    refuse_to_count("the utility is a Python function")
    less = np.zeros(problem.size)
    more = demand(problem, problem.price, less, np.full(problem.size, problem.budget))
    if more.sum() < problem.budget:
        return Allocation(more, multipliers={"power": problem.price})
    cheap = np.array([problem.price])
    dear = np.maximum(marginal_benefit(problem, less).max(keepdims=True), cheap)
    steps = 0
    while (price := _halfway(cheap, dear)) != cheap:
        power = demand(problem, price.item(), less, more)
        if power.sum() >= problem.budget:
            cheap, more = price, power
        else:
            dear, less = price, power
        steps += 1
    # Demand jumps where the utility is straight. Any mix of the two sides is then optimal.
    jump = more.sum() - less.sum()
    share = (problem.budget - less.sum()) / jump if jump > 0 else 0.0
    prices = {"power": dear.item()}
    return Allocation(less + share * (more - less), iterations=steps, multipliers=prices)
