"""Peaks and group bounds as a least and a most power for each eigenmode.

A bound on a set of modes clamps the set's level. Pouring the bound into the set finds that level,
and what each mode then holds is its own bound. One boxed pour finishes the problem.
"""

from typing import Any, NamedTuple

import numpy as np

from gwfbench import Allocation
from gwfbench._kit import (
    Array,
    Indices,
    OutMatrix,
    OutVector,
    Vector,
    helper,
    inlined,
    kernel,
    quick_allocation,
)
from gwfbench._solver_math.channels import Limited
from gwfsolvers._eigenmodes import Modes, modes_of
from gwfsolvers._exact.prices import Prices
from gwfsolvers._pour import pour
from gwfsolvers._sorting import by_group

# With only these features, a problem is its own box.
PER_CHANNEL = frozenset({"weights", "peaks"})


@inlined
def _pour_all(depth: Array, width: Array, cap: Array, volume: float, out: Array) -> float:
    """Pour, and put what the live steps cannot hold on the dead ones."""
    if depth.size == 1:
        out[0] = min(cap[0], volume)
        return depth[0] + volume / width[0] if volume < cap[0] else np.inf
    level = pour(depth, width, cap, volume, out)
    if level == np.inf:
        for i in range(depth.size):
            volume -= out[i]
        for i in range(depth.size):
            if depth[i] == np.inf and volume > 0:
                out[i] = min(cap[i], volume)
                volume -= out[i]
    return level


@kernel
def share_peaks(
    gains: Vector, weights: Vector, peaks: Vector, most: OutVector, levels: OutVector
) -> None:
    modes = gains.size // peaks.size
    depth, width = np.empty(modes, gains.dtype), np.empty(modes, gains.dtype)
    no_cap = np.empty(modes, gains.dtype)
    for channel in range(peaks.size):
        first = channel * modes
        for mode in range(modes):
            width[mode] = weights[first + mode]
            depth[mode] = 1 / (gains[first + mode] * width[mode])
            most[first + mode] = no_cap[mode] = np.inf
        levels[channel] = np.inf
        if peaks[channel] < np.inf:
            own = most[first : first + modes]
            levels[channel] = _pour_all(depth, width, no_cap, peaks[channel], own)


@helper
def share_group_bounds(
    gains: Vector,
    weights: Vector,
    groups: Indices,
    group_min: Vector,
    group_max: Vector,
    least: OutVector,
    most: OutVector,
    levels: OutMatrix,
) -> float:
    """Write `least` and lower `most`. Returns the sum of the minimums."""
    members, starts = by_group(np.arange(gains.size), groups, group_min.size)
    scratch = np.empty((4, gains.size), gains.dtype)
    depth, width, cap, share = scratch[0], scratch[1], scratch[2], scratch[3]
    for i in range(gains.size):
        least[i] = 0.0
        width[i], cap[i] = weights[members[i]], most[members[i]]
        depth[i] = 1 / (gains[members[i]] * width[i])
    reserved = 0.0
    for group in range(group_min.size):
        own = slice(starts[group], starts[group + 1])
        depths, widths, caps, poured = depth[own], width[own], cap[own], share[own]
        levels[0, group], levels[1, group] = 0.0, np.inf
        if group_min[group] > 0:
            reserved += group_min[group]
            levels[0, group] = _pour_all(depths, widths, caps, group_min[group], poured)
            for i in range(own.start, own.stop):
                least[members[i]] = share[i]
        if group_max[group] < np.inf:
            levels[1, group] = _pour_all(depths, widths, caps, group_max[group], poured)
            for i in range(own.start, own.stop):
                most[members[i]] = max(share[i], least[members[i]])
    return reserved


@helper
def minimums_fit(
    peaks: Array, groups: Array, group_min: Array, group_max: Array, budget: float
) -> bool:
    """Whether every channel has a group, and the minimums are within the other limits."""
    room, needed = np.zeros(group_min.size), 0.0
    for i in range(groups.size):
        if not 0 <= groups[i] < room.size:
            return False
        room[groups[i]] += peaks[i]
    for group in range(room.size):
        needed += group_min[group]
        if group_min[group] > min(room[group], group_max[group]):
            return False
    return needed <= budget


class Box(NamedTuple):
    """Flat arrays over the modes, and the levels at which the peaks of MIMO channels bind."""

    modes: Modes
    gains: Array
    weights: Array
    most: Array
    groups: Array
    peak_levels: Array | None


def prices_of(
    level: float, peak_levels: Array | None, group_levels: Array | None
) -> dict[str, Any]:
    prices: dict[str, Any] = {"power": np.divide(1, level)}
    if peak_levels is not None:
        prices["peaks"] = 1 / peak_levels
    if group_levels is not None:
        prices["groups"] = 1 / np.clip(level, *group_levels)
    return prices


def box_of(problem: Limited) -> Box:
    modes = modes_of(problem)
    gains, weights = modes.gains.reshape(-1), modes.repeated(problem.weights)
    most, peak_levels = modes.repeated(problem.peaks), None
    if "peaks" in problem.features and gains.size > problem.size:
        share_peaks(gains, weights, problem.peaks, most, peak_levels := np.empty(problem.size))
    return Box(modes, gains, weights, most, modes.repeated(problem.groups), peak_levels)


def in_groups(solve: Any, problem: Limited, total: float) -> tuple[float, Allocation]:
    """The level and the allocation from a kernel that heeds the group bounds."""
    low, high = problem.group_min, problem.group_max
    levels = np.empty((2, len(low)))
    if problem.channels is None:
        power = np.empty(problem.size)
        gains, weights, peaks, groups = (
            problem.gains,
            problem.weights,
            problem.peaks,
            problem.groups,
        )
        level = solve(gains, weights, peaks, groups, low, high, total, power, levels)
        prices = Prices(prices_of, level, None, levels)
        return level, quick_allocation(power=power, multipliers=prices)
    box = box_of(problem)
    power = np.empty(box.gains.size)
    level = solve(box.gains, box.weights, box.most, box.groups, low, high, total, power, levels)
    prices = Prices(prices_of, level, box.peak_levels, levels)
    return level, box.modes.allocation(power, multipliers=prices)


def on_modes(solve: Any, problem: Limited, total: float) -> tuple[float, Allocation]:
    """The same from a kernel that knows only peaks."""
    box = box_of(problem)
    level = solve(box.gains, box.weights, box.most, total, power := np.empty(box.gains.size))
    prices = Prices(prices_of, level, box.peak_levels, None)
    return level, box.modes.allocation(power, multipliers=prices)
