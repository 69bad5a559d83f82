from collections.abc import Iterator

import numpy as np

from gwfbench._allocation import Allocation, Array
from gwfbench._problems.channels import LN2
from gwfbench._problems.harvest import Harvest
from gwfbench._verify.common import (
    EPSILON,
    MARKUPS,
    Excess,
    channel_excesses,
    multipliers,
    negative_power,
    own_scale,
    rent,
    surplus,
    worst,
)


def charges(problem: Harvest, drawn: Array) -> Array:
    """The battery's charge after each epoch. An overdraft is negative, and is carried on."""
    charge, after = 0.0, []
    for arrival, energy in zip(problem.arrivals.tolist(), drawn.tolist()):
        charge = min(charge + arrival, problem.battery) - energy
        after.append(charge)
    return np.array(after)


def least_grid_power(problem: Harvest, power: Array) -> Array:
    """The split of bare totals that asks the least of the grid."""
    if problem.grid_budget == 0:
        return np.zeros_like(power)
    energy = np.maximum(power, 0.0) * problem.durations
    forced = np.maximum(power - problem.grid_peaks, 0.0) * problem.durations
    reserves = [0.0]
    for shortfall in (forced - problem.arrivals)[:0:-1].tolist():
        reserves.append(max(reserves[-1] + shortfall, 0.0))
    charge, drawn = 0.0, []
    for arrival, least, most in zip(problem.arrivals.tolist(), forced.tolist(), energy.tolist()):
        charge = min(charge + arrival, problem.battery)
        drawn.append(min(most, max(least, charge - reserves.pop())))
        charge -= drawn[-1]
    return np.minimum((energy - drawn) / problem.durations, problem.grid_peaks)


def excesses(problem: Harvest, allocation: Allocation) -> Iterator[Excess]:
    yield from channel_excesses(problem, allocation)
    power, grid, peaks = allocation.power, allocation.grid_power, problem.grid_peaks
    # A total and its grid part are each rounded, so their difference is only known this well.
    rounding = 4 * EPSILON * np.abs(power)
    if grid is None:
        grid = least_grid_power(problem, power - rounding)
    total_power, total_energy = np.abs(power).sum(), np.abs(power * problem.durations).sum()
    yield negative_power(grid, "grid_power", total_power)
    yield negative_power(power - grid, "(power - grid_power)", total_power)
    yield worst(
        "grid peak",
        grid - peaks,
        own_scale(peaks, total_power),
        lambda i: f"grid_power[{i}] is {grid[i]:.10g}, above its peak of {peaks[i]:.10g}",
    )
    bought = (grid * problem.durations).sum()
    yield worst(
        "grid budget",
        bought - problem.grid_budget,
        problem.grid_budget or total_energy,
        lambda _: (
            f"the grid must supply {bought:.10g}, but its budget is {problem.grid_budget:.10g}"
        ),
    )
    drawn = np.maximum(power - grid - rounding, 0.0) * problem.durations
    received, spent = np.cumsum(problem.arrivals), np.cumsum(drawn)
    overdraft = -charges(problem, drawn)
    scale = own_scale(np.minimum(received, problem.battery), total_energy)
    early = spent - received > overdraft / 2
    yield worst(
        "causality",
        np.where(early, overdraft, 0.0),
        scale,
        lambda i: (
            f"energy is spent before it arrives: by the end of epoch {i}, "
            f"{spent[i]:.10g} is spent and {received[i]:.10g} has come"
        ),
    )
    yield worst(
        "battery",
        np.where(early, 0.0, overdraft),
        scale,
        lambda i: (
            f"epoch {i} spends {overdraft[i]:.10g} more than a battery of "
            f"{problem.battery:.10g} can have kept"
        ),
    )


def bound(problem: Harvest) -> float:
    prices = multipliers(problem)
    stored = np.minimum(problem.arrivals, problem.battery)
    battery = np.broadcast_to(prices["battery"], stored.shape)
    if problem.battery == np.inf:
        battery = np.maximum.accumulate(battery[::-1])[::-1]
    supply = rent(battery, stored) + rent(np.diff(battery), problem.battery - stored[1:])
    epoch = battery
    if problem.grid_budget > 0:
        grid, peaks = prices["grid"], problem.grid_peaks
        epoch = np.minimum(prices["epochs"], battery)
        epoch = np.where(peaks < np.inf, epoch, np.minimum(epoch, grid))
        supply += grid * problem.grid_budget + rent(epoch - grid, peaks * problem.durations)
    nats = min(
        supply * markup + surplus(problem, epoch * markup, problem.durations) for markup in MARKUPS
    )
    return nats / LN2
