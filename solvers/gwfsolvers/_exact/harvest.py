"""Harvested energy plus a peak-limited grid, in three pours.

One sweep spends the battery alone, and another spends it on top of the grid's peak in every epoch.
The optimum lies between the two, at the one level that spends the grid's budget.
"""

from typing import NamedTuple

import numpy as np

from gwfbench import Allocation, Harvest
from gwfbench._kinds.harvest.problem import Epochs
from gwfbench._kit import Array, OutVector, Vector, kernel
from gwfsolvers._arithmetic import two_sum
from gwfsolvers._eigenmodes import Modes, modes_of
from gwfsolvers._exact.sweep import Sweep
from gwfsolvers._pour import pour, pour_between

_NONE = np.empty(0)


class Steps(NamedTuple):
    """The tank for some epochs. The last four are empty without a grid."""

    depth: Array
    width: Array
    arrivals: Array
    durations: Array
    grid_peaks: Array
    peak_energy: Array
    peak_levels: Array
    raised: Array
    raised_errors: Array


@kernel
def _lay_steps(
    gains: Vector, weights: Vector, durations: Vector, depth: OutVector, width: OutVector
) -> None:
    modes = gains.size // weights.size
    for epoch in range(weights.size):
        width[epoch] = weights[epoch] * durations[epoch]
        for mode in range(epoch * modes, (epoch + 1) * modes):
            depth[mode] = 1 / (gains[mode] * weights[epoch])


@kernel
def _pour_peaks(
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


@kernel
def _pour_grid(
    depth: Vector,
    width: Vector,
    least: Vector,
    peak_energy: Vector,
    most: OutVector,
    budget: float,
    out: OutVector,
) -> float:
    for mode in range(depth.size):
        most[mode] += peak_energy[mode]
    return pour_between(depth, width, least, most, budget, out)


@kernel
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


class Tank:
    """The sweeps for a battery and a grid, which can be continued with more epochs."""

    def __init__(self, battery: float, grid_budget: float) -> None:
        self._battery, self._grid_budget = battery, grid_budget
        self._alone, self._on_peaks = Sweep(battery), Sweep(battery)

    def advance(
        self, modes: Modes, weights: Array, durations: Array, arrivals: Array, peaks: Array
    ) -> Steps:
        gains = modes.gains.reshape(-1)
        depth, width = np.empty(gains.size), np.empty(weights.size)
        _lay_steps(gains, weights, durations, depth, width)
        self._alone.advance(depth, _NONE, width, arrivals)
        grid_part = [_NONE] * 4
        if self._grid_budget > 0:
            grid_part = [np.empty_like(like) for like in (depth, width, depth, depth)]
            _pour_peaks(depth, width, durations, peaks, *grid_part)
            self._on_peaks.advance(grid_part[2], grid_part[3], width, arrivals)
        return Steps(depth, width, arrivals, durations, peaks, *grid_part)

    def plan(self, steps: Steps, modes: Modes) -> Allocation:
        """The optimum for all the epochs so far, whose steps and modes are given."""
        energy, battery_levels = self._alone.spend(steps.depth, _NONE, steps.width)
        prices = {}
        if self._grid_budget > 0:
            most, high = self._on_peaks.spend(steps.raised, steps.raised_errors, steps.width)
            least, energy = energy, np.empty_like(energy)
            widths = modes.repeated(steps.width)
            level = _pour_grid(
                steps.depth, widths, least, steps.peak_energy, most, self._grid_budget, energy
            )
            battery_levels = np.maximum(battery_levels, np.minimum(level, high))
            epoch_levels = np.maximum(battery_levels, np.minimum(level, steps.peak_levels))
            prices = {"grid": 1 / level, "epochs": 1 / epoch_levels}
        grid = np.empty(steps.width.size)
        limits = self._battery, self._grid_budget, steps.grid_peaks
        _split_sources(energy, steps.arrivals, steps.durations, *limits, grid)
        prices["battery"] = np.reciprocal(battery_levels, out=battery_levels)
        return modes.allocation(energy, grid_power=grid, multipliers=prices)


def columns_of(epochs: Epochs) -> tuple[Array, Array, Array, Array]:
    """What `Tank.advance` takes after the modes."""
    return epochs.weights, epochs.durations, epochs.arrivals, epochs.grid_peaks


def solve(problem: Harvest) -> Allocation:
    modes, tank = modes_of(problem), Tank(problem.battery, problem.grid_budget)
    return tank.plan(tank.advance(modes, *columns_of(problem)), modes)
