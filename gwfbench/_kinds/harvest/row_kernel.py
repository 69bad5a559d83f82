"""The judge's compiled pass over the epochs of scalar channels. It shares no code with a solver.

It follows `judge.py`, and gives NaN wherever that would have to look closer.
"""

from typing import Any

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.compiling import Matrix, OutMatrix, Vector, borrowed, compiled, helper
from gwfbench._core.judging.bounds import EPSILON, MOST_OWN_EXCESS
from gwfbench._core.judging.row_sums import (
    is_usual_price,
    keeps_digits,
    power_and_nats,
    row_of,
    total_of,
    weight_of,
)
from gwfbench._kinds._channels.problem import LN2

# A total and its grid part are each rounded, so their difference is only known this well.
_SHRUNK = 1 - 4 * EPSILON
SCRATCH_ROWS = 3

# The arrivals, the grid's peaks, the battery's size and the grid's budget.
Supply = tuple[Array, Array, float, float]


@helper
def nats_sent(gains: Array, weights: Array, spans: Array, power: Array, widths: Array) -> Any:
    """The throughput, and the sum of weight x duration. `widths` is scratch space."""
    for i in range(widths.size):
        widths[i] = weights[i] * spans[i]
    weight, is_weighted = weight_of(widths)
    return power_and_nats(gains, widths, power, is_weighted)[1], weight


@helper
def _least_grid_power(supply: Supply, spans: Array, power: Array, grid: Array) -> None:
    arrivals, peaks, battery, budget = supply
    # Until its epoch is reached below, `grid` holds the reserve for later epochs.
    reserve = 0.0
    for i in range(power.size - 1, -1, -1):
        grid[i] = reserve
        if budget > 0:
            forced = max(power[i] * _SHRUNK - peaks[i], 0.0) * spans[i]
            reserve = max(reserve + (forced - arrivals[i]), 0.0)
    charge = 0.0
    for i in range(power.size if budget > 0 else 0):
        energy = power[i] * _SHRUNK * spans[i]
        forced = max(power[i] * _SHRUNK - peaks[i], 0.0) * spans[i]
        charge = min(charge + arrivals[i], battery)
        drawn = min(energy, max(forced, charge - grid[i]))
        charge -= drawn
        grid[i] = min((energy - drawn) / spans[i], peaks[i])


@helper
def supply_violation(
    supply: Supply, spans: Array, power: Array, given_grid: Array, has_grid: bool, scratch: Array
) -> float:
    """By how much the answer overdraws the battery or the grid's budget."""
    arrivals, peaks, battery, budget = supply
    grid, bought = scratch[0], scratch[1]
    if not has_grid:
        _least_grid_power(supply, spans, power, grid)
    is_plain = True
    for i in range(power.size):
        grid[i] = given_grid[i] if has_grid else grid[i]
        bought[i] = grid[i] * spans[i]
        is_plain &= (power[i] >= 0) & (power[i] * spans[i] < np.inf) & (grid[i] >= 0)
        is_plain &= grid[i] * _SHRUNK <= (peaks[i] if budget > 0 else 0.0)
    total = total_of(bought)
    violation = (total - budget) / budget if total > budget else 0.0
    charge = received = unused = largest = 0.0
    for i in range(power.size):
        received += arrivals[i]
        held, drawn = min(received, battery), max(power[i] * _SHRUNK - grid[i], 0.0) * spans[i]
        charge = min(charge + arrivals[i], battery) - drawn
        if charge < 0:
            violation = max(violation, -charge / held)
        unused += max(grid[i] - power[i], 0.0) * spans[i]
        largest = max(largest, power[i] * spans[i])
    if unused > 0:
        # Rounding may leave a grid part slightly above its total.
        is_plain &= unused <= MOST_OWN_EXCESS * largest
        violation = max(violation, unused / largest)
    if not has_grid and budget > 0:
        # The single judge may find a split that violates less.
        is_plain &= violation <= MOST_OWN_EXCESS
    return violation if is_plain and total + violation < np.inf else np.nan


@helper
def most_nats(
    gains: Array, weights: Array, spans: Array, supply: Supply, prices: Any, scratch: Array
) -> tuple[float, float]:
    """The bound on the throughput of as many epochs as `gains` has, and the size of its terms.

    `prices` are those of the battery, of the epochs and of the grid.
    """
    arrivals, peaks, battery, budget = supply
    battery_prices, epoch_prices, grid_price = prices
    count = gains.size
    reply, terms, widths = scratch[0][:count], scratch[1][:count], scratch[2][:count]
    is_usual, later = budget == 0 or is_usual_price(grid_price), 0.0
    for i in range(count - 1, -1, -1):
        is_usual &= is_usual_price(battery_prices[i])
        price = abs(battery_prices[i])
        price = max(price, later) if battery == np.inf else price
        terms[i] = price * min(arrivals[i], battery)
        if later > price:
            terms[i] += (later - price) * (battery - min(arrivals[i + 1], battery))
        later = price
        if budget > 0:
            is_usual &= is_usual_price(epoch_prices[i])
            price = min(price, abs(epoch_prices[i]))
            price = price if peaks[i] < np.inf else min(price, abs(grid_price))
            if price > grid_price:
                terms[i] += (price - grid_price) * (peaks[i] * spans[i])
        reply[i] = price
    if not is_usual:
        return np.nan, np.nan
    worth = total_of(terms) + (grid_price * budget if budget > 0 else 0.0)
    for i in range(count):
        price = reply[i]
        wanted = weights[i] / price - 1 / gains[i]
        reply[i] = wanted if wanted > 0 else 0.0
        terms[i] = price * reply[i] * spans[i]
    nats, weight = nats_sent(gains, weights, spans, reply, widths)
    bound = worth + (nats - total_of(terms))
    return bound if keeps_digits(bound, nats, weight) else np.nan, nats + worth


@compiled
def judge_rows(
    start: int,
    stop: int,
    gains: Matrix,
    weights: Matrix,
    durations: Matrix,
    arrivals: Matrix,
    peaks: Matrix,
    batteries: Vector,
    budgets: Vector,
    power: Matrix,
    grid: Matrix,
    has_grid: Vector,
    battery_prices: Matrix,
    epoch_prices: Matrix,
    grid_prices: Vector,
    out: OutMatrix,
) -> None:
    gains, weights, durations = borrowed(gains), borrowed(weights), borrowed(durations)
    arrivals, peaks, power = borrowed(arrivals), borrowed(peaks), borrowed(power)
    scratch = np.empty((SCRATCH_ROWS, power.shape[1]))
    for row in range(start, stop):
        g, w, spans = row_of(gains, row), row_of(weights, row), row_of(durations, row)
        battery, budget = row_of(batteries, row), row_of(budgets, row)
        supply = row_of(arrivals, row), row_of(peaks, row), battery, budget
        violation = supply_violation(
            supply, spans, power[row], grid[row], has_grid[row] > 0, scratch
        )
        bits = nats_sent(g, w, spans, power[row], scratch[0])[0] / LN2
        if not violation + bits < np.inf:
            continue
        out[0, row], out[1, row], out[2, row] = violation, bits, bits
        prices = row_of(battery_prices, row), row_of(epoch_prices, row), row_of(grid_prices, row)
        if prices[0][0] >= 0:
            out[3, row] = most_nats(g, w, spans, supply, prices, scratch)[0] / LN2
