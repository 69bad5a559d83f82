"""The judge's own mathematics for one box of powers. docs/interference.md derives each formula.

Rates are in nats. `work` has a column for each link, and the rows that are named here.
A comparison with NaN is false, and each one here is written so that NaN then discards nothing.
"""

from gwfbench._core import lanes
from gwfbench._core.allocation import Array
from gwfbench._core.compiling import helper, inlined
from gwfbench._core.lanes import WIDTH, Lanes, load, store

# The links. TOP is the most power that each can have, and is 0 for one whose rate cannot count.
GAIN, INVERSE_GAIN, SELF_GAIN, WEIGHT, TOP = range(5)
# The box. Each receiver hears noise and interference from QUIET up to QUIET + SPREAD.
LOW, HIGH, QUIET, SPREAD = range(5, 9)
# The price of a receiver's interference, and the cost of a transmitter's power above BASE.
PRICE, COST, BASE = range(9, 12)
# A link's term of the bound, and by how much that term is higher when it is quiet than when noisy.
TERM, LEAD = range(12, 14)
_WIDTHS, _LEAST_HARM, _MOST_HARM, _IS_FREE = range(14, 18)
ROWS = 18

# The optimality conditions are relaxed by this share, which is far more than their rounding error.
_MARGIN = 1e-12
# Any step gives a true bound. The search uses this one, so another would give a looser bound.
_PRICE_STEP = 0.7


@inlined
def _load_on(work: Array, row: int, members: Array, limit: int) -> float:
    amount = lanes.zeros()
    for at in range(0, work.shape[1], WIDTH):
        amount = amount + load(members, limit, at) * load(work, row, at)
    return lanes.total(amount)


@inlined
def _measure_interference(work: Array, cross_t: Array) -> None:
    for at in range(0, work.shape[1], WIDTH):
        store(work, _WIDTHS, at, load(work, HIGH, at) - load(work, LOW, at))
    for at in range(0, work.shape[1], WIDTH):
        store(work, QUIET, at, 1.0 + lanes.product(work, LOW, cross_t, at))
        store(work, SPREAD, at, 1e-150 + lanes.product(work, _WIDTHS, cross_t, at))


@inlined
def _meet_limits(work: Array, members: Array, limits: Array) -> bool:
    """An optimum meets every limit. It uses one up, or else more power for all would be better."""
    tops = lanes.zeros()
    for at in range(0, work.shape[1], WIDTH):
        high = load(work, HIGH, at)
        tops = tops + lanes.if_above(load(work, TOP, at), high, 0.0, high)
        store(work, _IS_FREE, at, 1.0)
    uses_one_up = lanes.total(tops) != 0
    for limit in range(limits.size):
        if _load_on(work, HIGH, members, limit) < limits[limit] * (1 - _MARGIN):
            continue
        room, uses_one_up = (
            limits[limit] * (1 + _MARGIN) - _load_on(work, LOW, members, limit),
            True,
        )
        if room < 0:
            return False
        for at in range(0, work.shape[1], WIDTH):
            is_member, high = load(members, limit, at), load(work, HIGH, at)
            allowed = lanes.at_most(high, load(work, LOW, at) + room)
            store(work, HIGH, at, lanes.if_above(is_member, 0.0, allowed, high))
            store(work, _IS_FREE, at, lanes.if_above(is_member, 0.0, 0.0, load(work, _IS_FREE, at)))
    return uses_one_up


@helper
def tighten(work: Array, cross: Array, cross_t: Array, members: Array, limits: Array) -> bool:
    """Shrink the box, but keep every global optimum. Returns False if it holds none.

    A link that is on gains at least the harm that it does with its last unit of power. A link that
    is free to send more gains at most that harm. Each side is bounded over the box.
    """
    if not _meet_limits(work, members, limits):
        return False
    _measure_interference(work, cross_t)
    for at in range(0, work.shape[1], WIDTH):
        low, high, own = load(work, LOW, at), load(work, HIGH, at), load(work, SELF_GAIN, at)
        least = load(work, QUIET, at) + own * low
        most = load(work, QUIET, at) + load(work, SPREAD, at) + own * high
        weak, strong, weight = (
            load(work, GAIN, at) * low,
            load(work, GAIN, at) * high,
            load(work, WEIGHT, at),
        )
        store(work, _LEAST_HARM, at, weight * weak / (most * (most + weak)))
        store(work, _MOST_HARM, at, weight * strong / (least * (least + strong)))
    crossed = lanes.zeros()
    for at in range(0, work.shape[1], WIDTH):
        low, high, own = load(work, LOW, at), load(work, HIGH, at), load(work, SELF_GAIN, at)
        quiet, weight = load(work, QUIET, at), load(work, WEIGHT, at)
        noisy, inverse_gain = quiet + load(work, SPREAD, at), load(work, INVERSE_GAIN, at)
        least_harm = lanes.product(work, _LEAST_HARM, cross, at)
        most_harm = lanes.product(work, _MOST_HARM, cross, at) + 1e-300
        ceiling = weight * noisy / ((noisy + own * low) * least_harm) * (1 + _MARGIN)
        ceiling = lanes.at_least(ceiling - (quiet + own * low) * inverse_gain, 0.0)
        floor = weight * quiet / ((quiet + own * high) * most_harm) * (1 - _MARGIN)
        floor = lanes.at_most(floor - (noisy + own * high) * inverse_gain, load(work, TOP, at))
        low = lanes.at_least(low, floor * load(work, _IS_FREE, at))
        high = lanes.at_most(high, ceiling)
        crossed = crossed + lanes.if_above(low, high, 1.0, 0.0)
        store(work, LOW, at, low)
        store(work, HIGH, at, high)
    return lanes.total(crossed) == 0


@inlined
def _best_net_rate(work: Array, at: int, heard: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """The most that rate minus cost can be between two powers. It is concave in the power.

    With `snr` for the SINR without self-interference, the slope is zero where
    (1 + ratio snr)(1 + snr + ratio snr) = worth.
    """
    gain, own, cost = load(work, GAIN, at), load(work, SELF_GAIN, at), load(work, COST, at)
    weight, inverse_gain = load(work, WEIGHT, at), load(work, INVERSE_GAIN, at)
    worth, ratio = weight * gain / (cost * heard), own * inverse_gain
    worth = lanes.if_above(1e150, worth, worth, 1e150)
    snr = worth - 1.0
    if lanes.total(ratio) != 0:
        root = lanes.sqrt(1.0 + 4.0 * ratio * (1.0 + ratio) * worth)
        snr = 2.0 * snr / (1.0 + 2.0 * ratio + root)
    power = lanes.at_most(lanes.at_least(snr * heard * inverse_gain, low), high)
    rate = weight * lanes.log1p(gain * power / (heard + own * power))
    return rate - cost * (power - load(work, BASE, at))


@inlined
def _terms(work: Array, at: int, low: Lanes, high: Lanes) -> tuple[Lanes, Lanes]:
    """A link's term, and its lead. A rate is convex in the interference, so two cases suffice."""
    heard, spread = load(work, QUIET, at), load(work, SPREAD, at)
    quiet = _best_net_rate(work, at, heard, low, high)
    noisy = _best_net_rate(work, at, heard + spread, low, high) + load(work, PRICE, at) * spread
    # The product is NaN if either case is.
    return lanes.at_least(quiet, noisy) + 0.0 * noisy, quiet - noisy


@helper
def bound(
    work: Array,
    cross: Array,
    cross_t: Array,
    members: Array,
    limits: Array,
    prices: Array,
    count: int,
) -> float:
    """No feasible point of the box has a higher sum rate. `prices` has `count` for each limit."""
    _measure_interference(work, cross_t)
    for at in range(0, work.shape[1], WIDTH):
        low, spread = load(work, LOW, at), load(work, SPREAD, at)
        signal = load(work, GAIN, at) * low
        noise = load(work, QUIET, at) + load(work, SELF_GAIN, at) * low
        loss = lanes.log1p(signal * spread / (noise * (noise + spread + signal)))
        store(work, PRICE, at, load(work, WEIGHT, at) * loss / spread)
        store(work, BASE, at, low)
    result = 0.0
    for attempt in range(count):
        for at in range(0, work.shape[1] if attempt else 0, WIDTH):
            step = _PRICE_STEP * load(work, LEAD, at) / load(work, SPREAD, at)
            store(work, PRICE, at, lanes.at_least(load(work, PRICE, at) + step, 0.0))
        for at in range(0, work.shape[1], WIDTH):
            store(work, COST, at, lanes.product(work, PRICE, cross, at))
        result = 0.0
        for limit in range(limits.size):
            price = abs(prices[attempt * limits.size + limit])
            result += price * (limits[limit] * (1 + _MARGIN) - _load_on(work, LOW, members, limit))
            for at in range(0, work.shape[1], WIDTH):
                store(work, COST, at, load(work, COST, at) + price * load(members, limit, at))
        terms = lanes.zeros()
        for at in range(0, work.shape[1], WIDTH):
            term, lead = _terms(work, at, load(work, LOW, at), load(work, HIGH, at))
            store(work, TERM, at, term)
            store(work, LEAD, at, lead)
            terms = terms + term
        result += lanes.total(terms)
    return result


@helper
def loss_within(work: Array, link: int, low: float, high: float) -> float:
    """How much lower the last bound is if one link's power must lie between these two."""
    at = link - link % WIDTH
    store(work, _WIDTHS, at, _terms(work, at, low + lanes.zeros(), high + lanes.zeros())[0])
    return work[TERM, link] - work[_WIDTHS, link]
