"""The work on one box of powers. docs/interference.md derives each formula."""

import numpy as np

from gwfbench._kit import Array, helper, inlined, lanes
from gwfsolvers._exact.sinr_sum_rate.limits import used
from gwfsolvers._exact.sinr_sum_rate.network import (
    COST,
    FLOOR,
    GAIN,
    HEARD,
    HIGH,
    LOW,
    NOISY_TERM,
    OTHER_SCRATCH,
    PRICE,
    QUIET_TERM,
    REPLY,
    SCRATCH,
    SELF_GAIN,
    SPREAD,
    THIRD_SCRATCH,
    TOP,
    WEIGHT,
    Lanes,
    harm_slope,
    rate,
    rate_slope,
    water_fill,
)

# The judge repeats the search's steps, so it must use the same three numbers.
_MARGIN, _LEAST_SPREAD, _PRICE_STEP = 1e-12, 1e-150, 0.7

_MAY_RISE = THIRD_SCRATCH
# Where `find_cuts` writes the part of each link's interval that is worth keeping, and its share.
KEEP_FROM, KEEP_TO, KEPT = SCRATCH, OTHER_SCRATCH, THIRD_SCRATCH


@inlined
def measure(work: Array, cross_t: Array) -> None:
    for at in range(0, work.shape[1], lanes.WIDTH):
        lanes.store(work, SCRATCH, at, lanes.load(work, HIGH, at) - lanes.load(work, LOW, at))
    for at in range(0, work.shape[1], lanes.WIDTH):
        lanes.store(work, HEARD, at, 1.0 + lanes.product(work, LOW, cross_t, at))
        lanes.store(work, SPREAD, at, _LEAST_SPREAD + lanes.product(work, SCRATCH, cross_t, at))


@inlined
def _apply_limits(work: Array, members: Array, limits: Array) -> bool:
    """Returns whether the box can meet the limits, and can use up one of them or a peak."""
    at_top = lanes.zeros()
    for at in range(0, work.shape[1], lanes.WIDTH):
        high = lanes.load(work, HIGH, at)
        at_top = at_top + lanes.if_above(lanes.load(work, TOP, at), high, 0.0, high)
        lanes.store(work, _MAY_RISE, at, 1.0)
    can_be_full = lanes.total(at_top) > 0
    for limit in range(limits.size):
        if used(work, HIGH, members, limit) < limits[limit] * (1 - _MARGIN):
            continue
        room = limits[limit] * (1 + _MARGIN) - used(work, LOW, members, limit)
        if room < 0:
            return False
        can_be_full = True
        for at in range(0, work.shape[1], lanes.WIDTH):
            member, high = lanes.load(members, limit, at), lanes.load(work, HIGH, at)
            capped = lanes.at_most(high, lanes.load(work, LOW, at) + room)
            lanes.store(work, HIGH, at, lanes.if_above(member, 0.0, capped, high))
            lanes.store(work, _MAY_RISE, at, lanes.load(work, _MAY_RISE, at) * (1.0 - member))
    return can_be_full


@inlined
def _kept_share(work: Array, at: int, low: Lanes, high: Lanes) -> Lanes:
    """How much of each link's range of SINR remains if its interval shrinks to this one."""
    floor = lanes.load(work, HEARD, at) * lanes.load(work, FLOOR, at)
    old_low, old_high = lanes.load(work, LOW, at), lanes.load(work, HIGH, at)
    share = (high - low) / (old_high - old_low) * ((floor + old_low) / (floor + low))
    return lanes.if_above(old_high, old_low, share, 1.0)


@helper
def tighten(work: Array, cross: Array, cross_t: Array, members: Array, limits: Array) -> float:
    """Keep only the powers that can satisfy the KKT conditions.

    Returns how much the box has shrunk, or -1 if nothing is left of it.
    """
    if not _apply_limits(work, members, limits):
        return -1.0
    measure(work, cross_t)
    for at in range(0, work.shape[1], lanes.WIDTH):
        low, high = lanes.load(work, LOW, at), lanes.load(work, HIGH, at)
        heard, own = lanes.load(work, HEARD, at), lanes.load(work, SELF_GAIN, at)
        most_noise = heard + lanes.load(work, SPREAD, at) + own * high
        lanes.store(work, SCRATCH, at, harm_slope(work, at, low, most_noise))
        lanes.store(work, OTHER_SCRATCH, at, harm_slope(work, at, high, heard + own * low))
    shrunk, emptied = lanes.zeros(), lanes.zeros()
    for at in range(0, work.shape[1], lanes.WIDTH):
        low, high = lanes.load(work, LOW, at), lanes.load(work, HIGH, at)
        quiet, own = lanes.load(work, HEARD, at), lanes.load(work, SELF_GAIN, at)
        noisy, floor = quiet + lanes.load(work, SPREAD, at), lanes.load(work, FLOOR, at)
        weight = lanes.load(work, WEIGHT, at)
        least_cost = lanes.product(work, SCRATCH, cross, at)
        most_cost = lanes.product(work, OTHER_SCRATCH, cross, at) + 1e-300
        highest_level = weight * noisy / ((noisy + own * low) * least_cost) * (1 + _MARGIN)
        lowest_level = weight * quiet / ((quiet + own * high) * most_cost) * (1 - _MARGIN)
        most = lanes.at_least(highest_level - (quiet + own * low) * floor, 0.0)
        least = lanes.at_most(
            lowest_level - (noisy + own * high) * floor, lanes.load(work, TOP, at)
        )
        high = lanes.at_most(high, most)
        low = lanes.at_least(low, least * lanes.load(work, _MAY_RISE, at))
        emptied = emptied + lanes.if_above(low, high, 1.0, 0.0)
        shrunk = shrunk + (1.0 - _kept_share(work, at, low, high))
        lanes.store(work, LOW, at, low)
        lanes.store(work, HIGH, at, high)
    return -1.0 if lanes.total(emptied) > 0 else max(lanes.total(shrunk), 0.0)


@inlined
def set_first_prices(work: Array) -> None:
    """What a link loses at its lowest power, for each unit of the interference that may come."""
    for at in range(0, work.shape[1], lanes.WIDTH):
        low, spread = lanes.load(work, LOW, at), lanes.load(work, SPREAD, at)
        noise = lanes.load(work, HEARD, at) + lanes.load(work, SELF_GAIN, at) * low
        signal = lanes.load(work, GAIN, at) * low
        harm = lanes.log1p(signal * spread / (noise * (noise + spread + signal)))
        lanes.store(work, PRICE, at, lanes.load(work, WEIGHT, at) * harm / spread)


@inlined
def adjust_prices(work: Array) -> None:
    """A price can rise at no cost to its own link until that link's two terms are equal."""
    for at in range(0, work.shape[1], lanes.WIDTH):
        lead = lanes.load(work, QUIET_TERM, at) - lanes.load(work, NOISY_TERM, at)
        price = lanes.load(work, PRICE, at) + _PRICE_STEP * lead / lanes.load(work, SPREAD, at)
        lanes.store(work, PRICE, at, lanes.at_least(price, 0.0))


@inlined
def _term(work: Array, at: int, power: Lanes, heard: Lanes) -> Lanes:
    paid = lanes.load(work, COST, at) * (power - lanes.load(work, LOW, at))
    return rate(work, at, power, heard) - paid


@inlined
def sum_terms(work: Array) -> float:
    """Each link water-fills against its COST, under the least and under the most interference."""
    terms = lanes.zeros()
    for at in range(0, work.shape[1], lanes.WIDTH):
        cost, heard = lanes.load(work, COST, at), lanes.load(work, HEARD, at)
        spread, reply = lanes.load(work, SPREAD, at), water_fill(work, at, cost, heard)
        quiet = _term(work, at, reply, heard)
        noisy = _term(work, at, water_fill(work, at, cost, heard + spread), heard + spread)
        noisy = noisy + lanes.load(work, PRICE, at) * spread
        lanes.store(work, REPLY, at, reply)
        lanes.store(work, QUIET_TERM, at, quiet)
        lanes.store(work, NOISY_TERM, at, noisy)
        terms = terms + lanes.at_least(quiet, noisy)
    return lanes.total(terms)


@inlined
def _tangent_cut(work: Array, at: int, end: Lanes, heard: Lanes, needed: Lanes) -> Lanes:
    """A term is concave, so it stays below `needed` as far as its tangent at `end` does."""
    lack = needed - _term(work, at, end, heard)
    slope = rate_slope(work, at, end, heard) - lanes.load(work, COST, at)
    return lanes.if_above(lack, 0.0, end + lack / slope, end)


@helper
def find_cuts(work: Array, slack: float) -> None:
    """Where each link's term is within `slack` of its highest value."""
    for at in range(0, work.shape[1], lanes.WIDTH):
        low, high = lanes.load(work, LOW, at), lanes.load(work, HIGH, at)
        quiet, noisy = lanes.load(work, QUIET_TERM, at), lanes.load(work, NOISY_TERM, at)
        needed, spread = lanes.at_least(quiet, noisy) - slack, lanes.load(work, SPREAD, at)
        heard, best, refund = lanes.load(work, HEARD, at), quiet, lanes.zeros()
        start, end = high, low
        for _ in range(2):
            own_start = _tangent_cut(work, at, low, heard, needed - refund)
            own_end = _tangent_cut(work, at, high, heard, needed - refund)
            start = lanes.if_above(needed, best, start, lanes.at_most(start, own_start))
            end = lanes.if_above(needed, best, end, lanes.at_least(end, own_end))
            heard, best, refund = heard + spread, noisy, lanes.load(work, PRICE, at) * spread
        start = lanes.at_least(start, low)
        end = lanes.at_least(lanes.at_most(end, high), start)
        lanes.store(work, KEEP_FROM, at, start)
        lanes.store(work, KEEP_TO, at, end)
        lanes.store(work, KEPT, at, _kept_share(work, at, start, end))


@helper
def choose_split(work: Array) -> tuple[int, float]:
    """A link whose rate and cost both range widely, or -1; and the share below the cut."""
    for at in range(0, work.shape[1], lanes.WIDTH):
        low = lanes.load(work, LOW, at)
        width, gain = lanes.load(work, HIGH, at) - low, lanes.load(work, GAIN, at)
        rates = lanes.log1p(gain * width / (lanes.load(work, HEARD, at) + gain * low))
        rates = rates * lanes.load(work, WEIGHT, at)
        cost = lanes.load(work, COST, at) * width + 1e-3 * rates
        lanes.store(work, SCRATCH, at, rates * cost * cost)
    chosen, highest = -1, 0.0
    for link in range(work.shape[1]):
        low, high = work[LOW, link], work[HIGH, link]
        if work[SCRATCH, link] > highest and high - low > 1e-13 * high:
            chosen, highest = link, work[SCRATCH, link]
    if chosen < 0:
        return chosen, 0.0
    floor = work[HEARD, chosen] * work[FLOOR, chosen]
    return chosen, 1 / (1 + np.sqrt((floor + work[HIGH, chosen]) / (floor + work[LOW, chosen])))
