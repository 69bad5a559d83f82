"""Harvested energy plus a peak-limited grid, in three pours.

One sweep spends the battery alone, and another spends it on top of the grid's peak in every epoch.
The optimum lies between the two, at the one level that spends the grid's budget.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from gwfbench import Allocation, Harvest
from gwfbench._kit import (
    Array,
    Batch,
    Matrix,
    OutMatrix,
    OutVector,
    Vector,
    borrowed,
    helper,
    kernel,
    quick_allocation,
    split,
)
from gwfsolvers._arithmetic import two_sum
from gwfsolvers._eigenmodes import modes_of
from gwfsolvers._exact.prices import Prices
from gwfsolvers._exact.sweep import sweep_back, sweep_forward
from gwfsolvers._kernels.vector import row_of
from gwfsolvers._pour import pour, pour_between

SCRATCH_ROWS = 22
# The work on an epoch, in array entries.
_WORK = 32
_FIELDS = ("gains", "weights", "durations", "arrivals", "grid_peaks", "battery", "grid_budget")


@helper
def lay_steps(
    gains: Vector, weights: Vector, durations: Vector, depth: OutVector, width: OutVector
) -> None:
    modes = gains.size // weights.size
    for epoch in range(weights.size):
        width[epoch] = weights[epoch] * durations[epoch]
        for mode in range(epoch * modes, (epoch + 1) * modes):
            depth[mode] = 1 / (gains[mode] * weights[epoch])


@helper
def pour_peaks(
    depth: Vector,
    width: Vector,
    durations: Vector,
    peaks: Vector,
    energy: OutVector,
    levels: OutVector,
    raised: OutVector,
    errors: OutVector,
) -> None:
    """Raise each epoch's steps by the grid's peak."""
    modes = depth.size // width.size
    for epoch in range(width.size):
        first, stop = epoch * modes, (epoch + 1) * modes
        height = peaks[epoch] * durations[epoch] / width[epoch]
        if modes > 1 and height < np.inf:
            levels[epoch] = pour(depth[first:stop], None, None, height, energy[first:stop])
        else:
            levels[epoch] = depth[first] + height if width[epoch] > 0 else np.inf
            for mode in range(first, stop):
                energy[mode] = height
        for mode in range(first, stop):
            raised[mode], errors[mode] = two_sum(depth[mode], energy[mode])
            energy[mode] = energy[mode] * width[epoch] if depth[mode] < np.inf else 0.0
            if not raised[mode] < np.inf:
                raised[mode], errors[mode] = np.inf, 0.0


@helper
def _split_sources(
    energy: OutVector,
    arrivals: Vector,
    durations: Vector,
    battery: float,
    budget: float,
    peaks: Vector,
    grid: OutVector,
) -> None:
    """Turn each mode's energy into power, and find the grid's part of each epoch.

    The battery goes first, less a reserve for later epochs that exceed their grid peak.
    What rounding leaves uncovered is trimmed, so the plan is feasible as it stands.
    """
    count = arrivals.size
    modes = energy.size // count
    # Until its epoch is reached below, `grid` holds the reserve.
    reserve = 0.0
    for epoch in range(count - 1, -1, -1):
        grid[epoch] = reserve
        if budget > 0:
            wanted = 0.0
            for mode in range(epoch * modes, (epoch + 1) * modes):
                wanted += energy[mode]
            forced = max(wanted - peaks[epoch] * durations[epoch], 0.0)
            reserve = max(reserve + forced - arrivals[epoch], 0.0)
    charge = 0.0
    for epoch in range(count):
        wanted = 0.0
        for mode in range(epoch * modes, (epoch + 1) * modes):
            wanted += energy[mode]
        charge = min(charge + arrivals[epoch], battery)
        on_offer = min(peaks[epoch] * durations[epoch], budget)
        drawn = min(wanted, charge, max(wanted - on_offer, charge - grid[epoch]))
        bought = min(wanted - drawn, on_offer)
        charge -= drawn
        budget -= bought
        grid[epoch] = bought / durations[epoch]
        scale = (drawn + bought) / wanted / durations[epoch] if wanted > 0 else 0.0
        for mode in range(epoch * modes, (epoch + 1) * modes):
            energy[mode] *= scale


@helper
def read_plan(
    depth: Vector,
    width: Vector,
    arrivals: Vector,
    durations: Vector,
    peaks: Vector,
    peak_energy: Vector,
    peak_levels: Vector,
    raised: Vector,
    raised_errors: Vector,
    ranges: Matrix,
    raised_ranges: Matrix,
    battery: float,
    budget: float,
    power: OutVector,
    grid: OutVector,
    levels: OutMatrix,
) -> float:
    """From the forward sweeps to the powers. Returns the grid's level.

    `levels` gets the battery's level in each epoch, and with a grid, the epoch's own.
    """
    level, modes = np.inf, depth.size // width.size
    sweep_back(depth, raised_errors[:0], width, ranges, power, levels[0])
    if budget > 0:
        least, most = power.copy(), np.empty(depth.size, depth.dtype)
        widths = np.empty(depth.size, depth.dtype)
        sweep_back(raised, raised_errors, width, raised_ranges, most, levels[1])
        for mode in range(depth.size):
            most[mode] += peak_energy[mode]
            widths[mode] = width[mode // modes]
        level = pour_between(depth, widths, least, most, budget, power)
        for epoch in range(width.size):
            levels[0, epoch] = max(levels[0, epoch], min(level, levels[1, epoch]))
            levels[1, epoch] = max(levels[0, epoch], min(level, peak_levels[epoch]))
    _split_sources(power, arrivals, durations, battery, budget, peaks, grid)
    return level


@helper
def plan_epochs(
    gains: Vector,
    weights: Vector,
    durations: Vector,
    arrivals: Vector,
    peaks: Vector,
    battery: float,
    budget: float,
    power: OutVector,
    grid: OutVector,
    levels: OutMatrix,
    scratch: OutMatrix,
) -> float:
    """`gains` and `power` are flat over the modes. The rest is as for `read_plan`.

    `scratch` is SCRATCH_ROWS x (modes + 1).
    """
    size, count, states = gains.size, weights.size, np.zeros((2, 6), gains.dtype)
    scratch = borrowed(scratch)
    heap = scratch[:8].reshape(2 * size + 2, 4)
    ranges = scratch[8:16].reshape(2, size + 1, 4)
    alone, on_peaks = ranges[0][:count], ranges[1][:count]
    depth, width, peak_levels = scratch[16][:size], scratch[17][:count], scratch[18][:count]
    energy = raised = errors = depth[:0]
    # A literal 0 would have the sweep compiled for that value too.
    empty = depth[:0].size
    lay_steps(gains, weights, durations, depth, width)
    sweep_forward(depth, errors, width, arrivals, battery, heap, empty, states[0], alone)
    if budget > 0:
        energy, raised, errors = scratch[19][:size], scratch[20][:size], scratch[21][:size]
        pour_peaks(depth, width, durations, peaks, energy, peak_levels, raised, errors)
        sweep_forward(raised, errors, width, arrivals, battery, heap, empty, states[1], on_peaks)
    return read_plan(
        depth, width, arrivals, durations, peaks, energy, peak_levels, raised, errors,
        alone, on_peaks, battery, budget, power, grid, levels,
    )  # fmt: skip


_plan_epochs = kernel(plan_epochs)


def prices_of(level: float, levels: Array) -> dict[str, Array]:
    prices = {"battery": 1 / levels[0]}
    return (
        prices | {"grid": np.divide(1, level), "epochs": 1 / levels[1]}
        if levels[1:].size
        else prices
    )


def solve(problem: Harvest) -> Allocation:
    modes, budget = modes_of(problem), problem.grid_budget
    gains, count = modes.gains.ravel(), problem.size
    power, grid, levels = np.empty(gains.size), np.empty(count), np.empty((1 + (budget > 0), count))
    epochs = problem.weights, problem.durations, problem.arrivals, problem.grid_peaks
    # NumPy asks for huge pages, and a kernel's own arrays do not.
    scratch = np.empty((SCRATCH_ROWS, gains.size + 1))
    level = _plan_epochs(gains, *epochs, problem.battery, budget, power, grid, levels, scratch)
    return modes.allocation(power, grid_power=grid, multipliers=Prices(prices_of, level, levels))


@helper
def write_prices(
    level: float, levels: Array, budget: float, row: int, battery: Array, epochs: Array, grid: Array
) -> None:
    """One row of the multipliers. `epochs` has no rows if no entry of the batch has a grid."""
    grid[row] = 1 / level
    for epoch in range(levels.shape[1]):
        battery[row, epoch] = 1 / levels[0, epoch]
    for epoch in range(levels.shape[1] if len(epochs) else 0):
        epochs[row, epoch] = 1 / levels[1 if budget > 0 else 0, epoch]


@kernel
def _plan_rows(
    start: int,
    stop: int,
    gains: Matrix,
    weights: Matrix,
    durations: Matrix,
    arrivals: Matrix,
    peaks: Matrix,
    batteries: Vector,
    budgets: Vector,
    power: OutMatrix,
    grid: OutMatrix,
    battery_prices: OutMatrix,
    epoch_prices: OutMatrix,
    grid_prices: OutVector,
) -> None:
    gains, weights, durations = borrowed(gains), borrowed(weights), borrowed(durations)
    arrivals, peaks, power, grid = (
        borrowed(arrivals),
        borrowed(peaks),
        borrowed(power),
        borrowed(grid),
    )
    levels, scratch = np.empty((2, power.shape[1])), np.empty((SCRATCH_ROWS, power.shape[1] + 1))
    for row in range(start, stop):
        budget = row_of(budgets, row)
        level = plan_epochs(
            row_of(gains, row), row_of(weights, row), row_of(durations, row), row_of(arrivals, row),
            row_of(peaks, row), row_of(batteries, row), budget, power[row], grid[row], levels,
            scratch,
        )  # fmt: skip
        write_prices(level, levels, budget, row, battery_prices, epoch_prices, grid_prices)


def planned(batch: Batch, plan_rows: Callable[..., None], *more: Array) -> dict[str, Any]:
    """The fields of the answers, from a kernel that takes `more` after the arguments above."""
    shape, has_grid = (len(batch), batch.size), "grid" in batch.features
    power, grid = np.empty(shape), np.empty(shape)
    prices = {
        "battery": np.zeros(shape),
        "epochs": np.zeros(shape if has_grid else (0, 0)),
        "grid": np.zeros(len(batch)),
    }
    arguments = *map(batch._rows, _FIELDS), power, grid, *prices.values(), *more
    split(plan_rows, len(batch), _WORK * power.size, *arguments)
    multipliers = prices if has_grid else {"battery": prices["battery"]}
    return {"power": power, "grid_power": grid, "multipliers": multipliers}


def solve_batch(batch: Batch) -> Allocation | None:
    return None if "mimo" in batch.features else quick_allocation(**planned(batch, _plan_rows))
