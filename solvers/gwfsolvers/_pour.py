"""The one pour under every exact solver.

Step i has a depth d_i, a width w_i and a cap. At level v it holds clip(w_i (v - d_i), 0, cap_i).
A pour finds the level at which the steps hold a given volume. A dead step is infinitely deep.
`width` and `cap` may be None, for ones and no caps; each case compiles apart.
"""

from typing import Any

import numpy as np

from gwfbench._kit import Array, helper, inlined
from gwfsolvers._arithmetic import EPSILON, accumulate
from gwfsolvers._sorting import ascending_order

# Past this many passes the sort takes over, which keeps the worst case at O(K log K).
MOST_PASSES = 24
# Newton's error is quadratic in the last residual, so this leaves less than a rounding.
CLOSE = 1e-8
# Any allocation with one level is optimal for its own volume, so the volume is the whole test.
ACCEPTED = 2e-14


@inlined
def held(height: float, width: Any, cap: Any, i: int) -> float:
    """What step i holds when the level is `height` above it."""
    water = height if width is None else height * width[i]
    water = water if water > 0 else 0.0
    if cap is not None:
        water = water if water < cap[i] else cap[i]
    return water


@inlined
def measure(depth: Array, width: Any, cap: Any, level: float) -> tuple[float, float]:
    """The volume at `level`, and its derivative."""
    volume = slope = 0.0
    for i in range(depth.size):
        water, step_width = level - depth[i], 1.0
        if width is not None:
            step_width = width[i]
            water *= step_width
        rising = wet = water > 0
        if cap is not None:
            below = water < cap[i]
            water = water if below else cap[i]
            rising = wet & below
        volume = accumulate(volume, water if wet else 0.0)
        slope = accumulate(slope, step_width if rising else 0.0)
    return volume, slope


@inlined
def fill(depth: Array, width: Any, cap: Any, level: float, rise: float, out: Array) -> float:
    """Fill to level + rise, without rounding that sum, and return the volume."""
    volume = 0.0
    for i in range(depth.size):
        water = held((level - depth[i]) + rise, width, cap, i)
        out[i] = water
        volume = accumulate(volume, water)
    return volume


@inlined
def pour_from(level: float, depth: Array, width: Any, cap: Any, volume: float, out: Array) -> float:
    """Pour by Newton's method from a first `level`. Returns the level; infinity on overflow."""
    low, high = -np.inf, np.inf
    for _ in range(MOST_PASSES):
        reached, slope = measure(depth, width, cap, level)
        missing = volume - reached
        if missing > 0:
            low = level
        else:
            high = level
        if slope > 0:
            rise = missing / slope
            if abs(missing) <= CLOSE * volume or abs(rise) <= 4 * EPSILON * abs(level):
                if abs(fill(depth, width, cap, level, rise, out) - volume) <= ACCEPTED * volume:
                    return level + rise
                break
            level += rise
        if not low < level < high:
            if not high - low < np.inf:
                break
            level = (low + high) / 2
    return pour_sorted(depth, width, cap, volume, out)


@helper
def pour(depth: Array, width: Any, cap: Any, volume: float, out: Array) -> float:
    """Pour, starting from the level at which every live step would be wet."""
    floors = widths = 0.0
    for i in range(depth.size):
        step_width = 1.0 if width is None else width[i]
        live = depth[i] < np.inf
        floors = accumulate(floors, depth[i] * step_width if live else 0.0)
        widths = accumulate(widths, step_width if live else 0.0)
    level = (volume + floors) / widths if widths > 0 else 0.0
    return pour_from(level, depth, width, cap, volume, out)


@helper
def pour_sorted(depth: Array, width: Any, cap: Any, volume: float, out: Array) -> float:
    """Pour in O(K log K), adding only positive terms, however deep the steps are."""
    room, lowest = 0.0, np.inf
    for i in range(depth.size):
        out[i] = (np.inf if cap is None else cap[i]) if depth[i] < np.inf else 0.0
        room += out[i]
        if out[i] > 0:
            lowest = min(lowest, depth[i])
    if room <= volume:
        return np.inf
    anchor = lowest
    if volume > 0:
        order = ascending_order(depth)
        wet, dry = 0, depth.size
        while dry - wet > 1:
            middle = (wet + dry) // 2
            level = depth[order[middle]]
            if level < np.inf and fill(depth, width, cap, level, 0.0, out) <= volume:
                wet = middle
            else:
                dry = middle
        anchor = depth[order[wet]]
    left = volume - fill(depth, width, cap, anchor, 0.0, out)
    rise = _rise_above(anchor, depth, width, cap, left, out) if left > 0 else 0.0
    fill(depth, width, cap, anchor, rise, out)
    return anchor + rise


@helper
def _rise_above(
    anchor: float, depth: Array, width: Any, cap: Any, left: float, filled: Array
) -> float:
    """How far `left` raises the level from the highest wet step, as caps fill one by one."""
    count = depth.size
    headroom, widths = np.empty(count, depth.dtype), np.empty(count, depth.dtype)
    for i in range(count):
        headroom[i] = widths[i] = 0.0
        if depth[i] <= anchor:
            widths[i] = 1.0 if width is None else width[i]
            headroom[i] = np.inf if cap is None else (cap[i] - filled[i]) / widths[i]
    order = ascending_order(headroom)
    open_width = np.empty(count, depth.dtype)
    total = 0.0
    for rank in range(count - 1, -1, -1):
        total += widths[order[rank]]
        open_width[rank] = total
    rise = 0.0
    for rank in range(count):
        if open_width[rank] > 0:
            limit = headroom[order[rank]]
            needed = (limit - rise) * open_width[rank]
            if needed >= left:
                return rise + left / open_width[rank]
            left -= needed
            rise = limit
    return rise


@helper
def pour_between(
    depth: Array, width: Array, least: Array, most: Array, extra: float, out: Array
) -> float:
    """Pour `extra` on top of the amounts `least`, up to the amounts `most`."""
    count = depth.size
    raised, room = np.empty(count, depth.dtype), np.empty(count, depth.dtype)
    origin = level = 0.0
    for _ in range(2):
        origin += level
        widths = 0.0
        for i in range(count):
            room[i] = most[i] - least[i] if most[i] > least[i] else 0.0
            raised[i] = (depth[i] - origin) + least[i] / width[i] if room[i] > 0 else np.inf
            widths += width[i]
        level = pour(raised, width, room, extra, out)
        # Deep steps round `least` away. Measured from the level just found, they no longer do.
        if not 64 * extra < level * widths < np.inf:
            break
    for i in range(count):
        out[i] = min(least[i] + out[i], max(most[i], least[i]))
    return origin + level
