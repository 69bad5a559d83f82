"""Whole bits in O(K). The best loading is the cheapest bits, and bit j of a tone costs 2^j floors.

So a tone has at most one bit in each octave of cost. A search over the exponents finds the octave
in which the loading ends, and a selection finds the last bit inside it.
"""

import math
from typing import Any

import numpy as np

from gwfbench._kit import (
    ROUNDING,
    Array,
    Matrix,
    OutMatrix,
    OutVector,
    Vector,
    borrowed,
    compiled_as,
    helper,
    inlined,
    kernel,
)
from gwfbench._solver_math.bit_loading import MOST_BITS
from gwfsolvers._arithmetic import accumulate
from gwfsolvers._kernels.vector import in_range, row_of

# What `load` returns in place of a price, beside NaN for a bad entry.
NO_ROOM, OVERFLOWS = -1.0, -2.0


@compiled_as(lambda x: (np.float64(x).view(np.int64) >> 52) - 1023, inline=True)
def _octave(x: Any) -> int:
    """floor(log2 x), and 1024 for infinity."""
    return math.frexp(x)[1] - 1 if x < math.inf else 1024


@compiled_as(lambda n: np.int64((n + 1023) << 52).view(np.float64), inline=True)
def _two_to(n: int) -> float:
    return 2.0 ** int(n)


@inlined
def _bits_below(octave: int, first: int, room: int) -> int:
    return min(max(octave - first, 0), room)


@helper
def _used_below(octave: int, floors: Array, firsts: Array, rooms: Array, by_power: bool) -> float:
    """The power or the count of all the bits that cost less than 2^octave."""
    power, count = 0.0, 0
    for i in range(floors.size):
        bits = _bits_below(octave, firsts[i], rooms[i])
        power = accumulate(power, (_two_to(bits) - 1) * floors[i] if bits else 0.0)
        count += bits
    return power if by_power else count


@helper
def _select(costs: Array, spare: Array, left: float, by_power: bool) -> tuple[float, int]:
    """The cost of the first bit that does not fit, and how many of that very cost do."""
    count, state = costs.size, 1
    while count:
        state = (state * 48271) % 2147483647
        pivot, below, above, power = costs[state % count], 0, 0, 0.0
        for i in range(count):
            cost = costs[i]
            spare[np.uint64(below)], costs[np.uint64(above)] = cost, cost
            is_below = cost < pivot
            below += is_below
            above += cost > pivot
            power += cost * is_below
        used, each, ties = (
            power if by_power else below,
            pivot if by_power else 1.0,
            count - below - above,
        )
        if used > left:
            costs, spare, count = spare, costs, below
        elif used + ties * each > left:
            return pivot, min(int((left - used) / each), ties - 1)
        else:
            left, count = left - (used + ties * each), above
    return np.inf, 0


@helper
def _last_octave(floors: Array, firsts: Array, rooms: Array, total: float, by_power: bool) -> int:
    """The highest one whose cheaper bits all fit. The first guess is a tone's even share."""
    low, high, octaves, live = 1024, -1023, 0, 0
    for i in range(floors.size):
        low = min(low, firsts[i] if rooms[i] else 1024)
        high = max(high, firsts[i] + rooms[i] if rooms[i] else -1023)
        octaves += firsts[i] if rooms[i] else 0
        live += rooms[i] > 0
    high, share = min(high, 1023) + 1, total / max(live, 1)
    guess = max(_octave(share), low) if by_power else octaves // max(live, 1) + int(min(share, 2e3))
    step = 1
    while high - low > 1:
        middle = min(max(guess, low + 1), high - 1) if step < 16 else (low + high) // 2
        if _used_below(middle, floors, firsts, rooms, by_power) <= total:
            low, guess = middle, middle + step
        else:
            high, guess = middle, middle - step
        step *= 2
    return low


@helper
def _lay_tones(
    gains: Array, max_bits: Array, peaks: Array, floors: Array, firsts: Array, rooms: Array
) -> int:
    """Each tone's floor, its octave, and its room. Returns all the room, or -1 for a bad entry."""
    valid, room = True, 0
    for i in range(gains.size):
        valid &= in_range(gains[i])
        floors[i] = 1 / abs(gains[i])
        firsts[i], rooms[i] = _octave(floors[i]), MOST_BITS if gains[i] > 0 else 0
    for i in range(max_bits.size):
        most = max_bits[i]
        valid &= (most >= 0) & (most == np.floor(most))
        rooms[i] = min(rooms[i], int(most if most < MOST_BITS else MOST_BITS))
    for i in range(peaks.size):
        valid &= peaks[i] >= 0
        rooms[i] = min(
            rooms[i], _octave(1 + gains[i] * peaks[i] * (1 + ROUNDING)) if gains[i] > 0 else 0
        )
    for i in range(gains.size):
        room += rooms[i]
    return room if valid else -1


@inlined
def _next_cost(octave: int, floor: float, first: int, room: int) -> float:
    """That of a tone's bit in this octave; infinity if it has none there."""
    bits = _bits_below(octave, first, room)
    cost = floor * _two_to(bits)
    return cost if (bits < room) & (bits == octave - first) else np.inf


@helper
def load(
    gains: Array,
    max_bits: Array,
    peaks: Array,
    total: float,
    by_power: bool,
    bits: Array,
    power: Array,
) -> float:
    """Write the bits and their powers. `max_bits` and `peaks` may be empty, for no limits.

    Returns the price of a bit, which no loaded bit is above, and no other below.
    """
    size = gains.size
    wholes, costs = np.empty((2, size), np.int64), np.empty((3, size), gains.dtype)
    firsts, rooms, floors, candidates = wholes[0], wholes[1], costs[0], costs[1]
    room = _lay_tones(gains, max_bits, peaks, floors, firsts, rooms)
    if room < 0 or not in_range(total) or not (by_power or total == np.floor(total)):
        return np.nan
    if not by_power and room < total:
        return NO_ROOM
    total = total * (1 + ROUNDING) if by_power else total
    octave, count = _last_octave(floors, firsts, rooms, total, by_power), 0
    # Until the last loop, `power` holds the cost of each tone's next bit.
    for i in range(size):
        power[i] = _next_cost(octave, floors[i], firsts[i], rooms[i])
    for i in range(size):
        candidates[np.uint64(count)] = power[i]
        count += power[i] < np.inf
    left = total - _used_below(octave, floors, firsts, rooms, by_power)
    first_out, ties = _select(candidates[:count], costs[2], left, by_power)
    for i in range(size if ties else 0):
        if ties and power[i] == first_out:
            power[i], ties = 0.0, ties - 1
    loaded, spent = 0, 0.0
    for i in range(size):
        own = _bits_below(octave, firsts[i], rooms[i]) + (power[i] < first_out)
        needed = (_two_to(own) - 1) / gains[i]
        bits[i], power[i] = own, needed if own else 0.0
        loaded, spent = loaded + own, accumulate(spent, needed if own else 0.0)
    if by_power:
        return first_out
    return min(first_out, spent) if loaded == total and spent < np.inf else OVERFLOWS


@kernel
def load_vector(
    gains: Vector,
    max_bits: Vector,
    peaks: Vector,
    total: float,
    by_power: bool,
    bits: OutVector,
    power: OutVector,
) -> float:
    return load(gains, max_bits, peaks, total, by_power, bits, power)


@kernel
def load_rows(
    start: int,
    stop: int,
    gains: Matrix,
    max_bits: Matrix,
    peaks: Matrix,
    totals: Vector,
    by_power: bool,
    bits: OutMatrix,
    power: OutMatrix,
    prices: OutVector,
) -> None:
    """An argument with one row serves every row. `power` has no rows if it is not wanted.

    A row that fails gets a price that is negative or NaN.
    """
    gains, max_bits, peaks = borrowed(gains), borrowed(max_bits), borrowed(peaks)
    bits, power, unwanted = borrowed(bits), borrowed(power), np.empty(bits.shape[1], gains.dtype)
    for row in range(start, stop):
        own, most, peak = row_of(gains, row), row_of(max_bits, row), row_of(peaks, row)
        spent = power[row] if len(power) else unwanted
        prices[row] = load(own, most, peak, row_of(totals, row), by_power, bits[row], spent)
