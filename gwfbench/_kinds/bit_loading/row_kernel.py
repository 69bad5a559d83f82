"""The judge's compiled pass over whole bits. It shares no code with a solver.

It follows `judge.py`, and takes only the answers whose bits are whole and within every limit.
"""

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.compiling import Matrix, OutMatrix, Vector, borrowed, compiled, helper, inlined
from gwfbench._core.fields import ROUNDING
from gwfbench._core.judging.bounds import EPSILON, MOST_CANCELLED, MOST_OWN_EXCESS, MOST_PRICE
from gwfbench._core.judging.row_sums import is_usual_price, row_of, total_of

_MOST_BITS = 1000
# A power within this share of what some whole bits take is read as those bits.
_NEARLY_WHOLE = 1e-13


@inlined
def _exponent(x: float) -> float:
    """The e with 2^(e - 1) <= x < 2^e, for a positive and normal x."""
    return np.float64(np.int32(np.float64(x).view(np.int64) >> 52) - np.int32(1022))


@inlined
def _snr_for(bits: float) -> float:
    """2^bits - 1, for 0 to _MOST_BITS whole bits."""
    return np.int64((np.int64(np.int32(bits)) + 1023) << 52).view(np.float64) - 1


@inlined
def _clipped(bits: float, most: float) -> float:
    bits = bits if bits > 0 else 0.0
    return bits if bits < most else most


@helper
def _lay_room(gains: Array, max_bits: Array, peaks: Array, room: Array) -> None:
    for i in range(room.size):
        reach = 1 + gains[i] * peaks[i] * (1 + ROUNDING)
        under_peak = _exponent(reach) - 1 if reach < np.inf else np.inf
        room[i] = _clipped(under_peak, max_bits[i]) if gains[i] > 0 else 0.0


@helper
def _read_bits(gains: Array, power: Array, bits: Array) -> None:
    """The bits that each power carries, or NaN if they are not whole."""
    for i in range(bits.size):
        snr = gains[i] * power[i]
        whole = _clipped(_exponent((1 + snr) * 1.5) - 1, _MOST_BITS)
        is_whole = abs(snr - _snr_for(whole)) <= _NEARLY_WHOLE * (1 + snr)
        bits[i] = whole if is_whole & (power[i] <= 1e200) & (snr < np.inf) else np.nan


@helper
def _violation(
    gains: Array, peaks: Array, room: Array, power: Array, bits: Array, spent: Array
) -> float:
    """Write what each tone spends. `power` is empty if the bits imply it."""
    is_plain = True
    for i in range(bits.size):
        whole = np.floor(_clipped(bits[i], _MOST_BITS))
        is_plain &= (whole == bits[i]) & (whole <= room[i])
        spent[i] = _snr_for(whole) / gains[i] if whole > 0 else 0.0
    is_exact = True
    for i in range(power.size):
        is_plain &= power[i] >= 0
        is_exact &= power[i] >= spent[i]
    violation = 0.0
    for i in range(0 if is_exact else power.size):
        if power[i] < spent[i]:
            violation = max(violation, (spent[i] - power[i]) / spent[i])
    for i in range(power.size):
        spent[i] = power[i] if power[i] > spent[i] else spent[i]
    is_exact = True
    for i in range(spent.size):
        is_exact &= spent[i] <= peaks[i]
    for i in range(0 if is_exact else spent.size):
        if spent[i] > peaks[i]:
            violation = max(violation, (spent[i] - peaks[i]) / peaks[i])
    return violation if is_plain else np.inf


@helper
def _bound(
    gains: Array,
    room: Array,
    total: float,
    by_budget: bool,
    price: float,
    bits: Array,
    power: Array,
) -> float:
    """At a price for a bit, each tone takes every bit that costs no more."""
    # These are whole numbers, so any order of summing is exact.
    all_room = room.sum() if by_budget else 0.0
    if by_budget and (price == 0 or price >= MOST_PRICE):
        return all_room if all_room < np.inf else np.nan
    is_plain = is_usual_price(price)
    for i in range(bits.size):
        wanted = _exponent(gains[i] * abs(price))
        is_plain &= wanted <= _MOST_BITS
        bits[i] = _clipped(_clipped(wanted, room[i]), _MOST_BITS)
        power[i] = _snr_for(bits[i]) / gains[i] if bits[i] > 0 else 0.0
    loaded, spent = total_of(bits), total_of(power)
    if by_budget:
        left = total * (1 + ROUNDING) - spent * (1 - 32 * EPSILON)
        bound = min(loaded + np.floor(left / price), all_room)
    else:
        bound = spent + price * (total - loaded)
        is_plain &= spent <= MOST_CANCELLED * bound
    return bound if is_plain and spent + bound < np.inf else np.nan


@compiled
def judge_rows(
    start: int,
    stop: int,
    gains: Matrix,
    max_bits: Matrix,
    peaks: Matrix,
    totals: Vector,
    by_budget: bool,
    power: Matrix,
    given_bits: Matrix,
    has_bits: Vector,
    prices: Vector,
    out: OutMatrix,
) -> None:
    """`power` or `given_bits` has no columns if the answers leave it out."""
    gains, max_bits, peaks = borrowed(gains), borrowed(max_bits), borrowed(peaks)
    power, given_bits = borrowed(power), borrowed(given_bits)
    room, bits, spent = np.empty(gains.shape[1]), np.empty(gains.shape[1]), np.empty(gains.shape[1])
    for row in range(start, stop):
        g, peak, own = row_of(gains, row), row_of(peaks, row), row_of(power, row)
        total, price = row_of(totals, row), row_of(prices, row)
        _lay_room(g, row_of(max_bits, row), peak, room)
        if has_bits[row]:
            for i in range(bits.size):
                bits[i] = given_bits[row, i]
        elif own.size:
            _read_bits(g, own, bits)
        else:
            continue
        violation = _violation(g, peak, room, own, bits, spent)
        loaded, used = total_of(bits), total_of(spent)
        if by_budget and used > total:
            violation = max(violation, (used - total) / total)
        if violation <= MOST_OWN_EXCESS and used < np.inf and (by_budget or loaded >= total):
            objective = loaded if by_budget else used
            out[0, row], out[1, row], out[2, row] = violation, objective, objective
            if price >= 0:
                out[3, row] = _bound(g, room, total, by_budget, price, bits, spent)
