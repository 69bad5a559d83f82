"""Peaks and group bounds as a least and a most power for each eigenmode.

A bound on a set of modes clamps the set's level. Pouring the bound into the set finds that level,
and what each mode then holds is its own bound. One boxed pour finishes the problem.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gwfbench._allocation import Array
from gwfbench._kernel import Indices, OutMatrix, OutVector, Vector, helper, kernel
from gwfbench._problems.limits import Limited
from gwfsolvers._eigenmodes import Modes, modes_of
from gwfsolvers._pour import pour

# With only these features, a problem is its own box.
PER_CHANNEL = frozenset({"weights", "peaks"})


@helper
def _pour_all(depth: Array, width: Array, cap: Array, volume: float, out: Array) -> float:
    """Pour, and put what the live steps cannot hold on the dead ones."""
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
def _share_peaks(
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


@kernel
def _share_group_bounds(
    gains: Vector,
    weights: Vector,
    members: Indices,
    ends: Indices,
    group_min: Vector,
    group_max: Vector,
    least: OutVector,
    most: OutVector,
    levels: OutMatrix,
) -> None:
    start = 0
    for group in range(ends.size):
        own = members[start : ends[group]]
        start = ends[group]
        depth, width = np.empty(own.size, gains.dtype), np.empty(own.size, gains.dtype)
        cap, share = np.empty(own.size, gains.dtype), np.empty(own.size, gains.dtype)
        for i in range(own.size):
            width[i], cap[i] = weights[own[i]], most[own[i]]
            depth[i] = 1 / (gains[own[i]] * width[i])
        levels[0, group], levels[1, group] = 0.0, np.inf
        if group_min[group] > 0:
            levels[0, group] = _pour_all(depth, width, cap, group_min[group], share)
            for i in range(own.size):
                least[own[i]] = share[i]
        if group_max[group] < np.inf:
            levels[1, group] = _pour_all(depth, width, cap, group_max[group], share)
            for i in range(own.size):
                most[own[i]] = max(share[i], least[own[i]])


@dataclass(frozen=True)
class Box:
    """Flat arrays over the modes, and the levels at which each bound starts to bind."""

    modes: Modes
    gains: Array
    weights: Array
    least: Array
    most: Array
    peak_levels: Array | None
    group_levels: Array | None

    def multipliers(self, level: float) -> dict[str, Any]:
        with np.errstate(all="ignore"):
            prices: dict[str, Any] = {"power": np.divide(1, level)}
            if self.peak_levels is not None:
                prices["peaks"] = 1 / self.peak_levels
            if self.group_levels is not None:
                prices["groups"] = 1 / np.clip(level, *self.group_levels)
        return prices


def box_of(problem: Limited) -> Box:
    modes = modes_of(problem)
    gains, weights = modes.gains.reshape(-1), modes.repeated(problem.weights)
    least, most = np.zeros(gains.size), np.full(gains.size, np.inf)
    peak_levels = group_levels = None
    if "peaks" in problem.features and gains.size == problem.size:
        most[:] = problem.peaks
    elif "peaks" in problem.features:
        peak_levels = np.empty(problem.size)
        _share_peaks(gains, weights, problem.peaks, most, peak_levels)
    if "groups" in problem.features:
        groups, bounds = modes.repeated(problem.groups), (problem.group_min, problem.group_max)
        members = np.argsort(groups, kind="stable")
        ends = np.bincount(groups, minlength=problem.group_min.size).cumsum()
        group_levels = np.empty((2, ends.size))
        _share_group_bounds(gains, weights, members, ends, *bounds, least, most, group_levels)
    return Box(modes, gains, weights, least, most, peak_levels, group_levels)
