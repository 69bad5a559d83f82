"""The budget and the groups' maximums: their prices, and the points that meet them."""

from gwfbench._kit import Array, helper, inlined, lanes
from gwfsolvers._exact.sinr_sum_rate.network import (
    COST,
    FEASIBLE,
    GAIN,
    HEARD,
    HIGH,
    LOW,
    SCRATCH,
    SELF_GAIN,
    WEIGHT,
    copy_row,
    rate,
    water_fill,
)

_MOST_STEPS = 60


@inlined
def used(work: Array, row: int, members: Array, limit: int) -> float:
    amount = lanes.zeros()
    for at in range(0, work.shape[1], lanes.WIDTH):
        amount = amount + lanes.load(members, limit, at) * lanes.load(work, row, at)
    return lanes.total(amount)


@helper
def _demand(work: Array, members: Array, limit: int, price: float) -> tuple[float, float]:
    """The power that a limit's members want at this price, and how fast it falls with the price."""
    wanted, fall = lanes.zeros(), lanes.zeros()
    for at in range(0, work.shape[1], lanes.WIDTH):
        cost, heard = lanes.load(work, COST, at) + price, lanes.load(work, HEARD, at)
        cap, member = lanes.load(work, SCRATCH, at), lanes.load(members, limit, at)
        power = lanes.at_most(water_fill(work, at, cost, heard), cap)
        own = lanes.load(work, SELF_GAIN, at)
        both = own + lanes.load(work, GAIN, at)
        slope = member / (cost * (own / (heard + own * power) + both / (heard + both * power)))
        slope = lanes.if_above(power, lanes.load(work, LOW, at), slope, 0.0)
        wanted = wanted + member * power
        fall = fall + lanes.if_above(cap, power, slope, 0.0)
    return lanes.total(wanted), lanes.total(fall)


@helper
def _clearing_price(
    work: Array, members: Array, limit: int, amount: float, guess: float, accuracy: float
) -> float:
    """Newton's method within a bracket. `accuracy` is the error allowed in a bound."""
    if not _demand(work, members, limit, 0.0)[0] > amount:
        return 0.0
    low, high = 0.0, 0.0
    for link in range(work.shape[1]):
        marginal = work[WEIGHT, link] * work[GAIN, link] / work[HEARD, link]
        high = max(high, members[limit, link] * marginal)
    room = amount - used(work, LOW, members, limit)
    if room > 0:
        high = min(high, used(work, WEIGHT, members, limit) / room)
    price = guess if 0 < guess < high else high / 2
    for _ in range(_MOST_STEPS):
        wanted, fall = _demand(work, members, limit, price)
        if wanted > amount:
            low = price
        else:
            high = price
        step = (wanted - amount) / fall if fall > 0 else high
        if not low <= price + step <= high:
            step = (low + high) / 2 - price
        price = price + step
        if abs(step * (wanted - amount)) <= accuracy:
            break
    return price


@helper
def charge_limits(
    work: Array, members: Array, limits: Array, prices: Array, accuracy: float
) -> None:
    """Replace `prices` with those at which the links' replies to COST just meet the limits.

    Each group is priced alone, which caps its members. The budget is then priced under those caps.
    """
    copy_row(work, HIGH, work, SCRATCH)
    budget = limits.size - 1
    for limit in range(limits.size):
        guess = prices[limit] + (prices[budget] if limit < budget else 0.0)
        price = prices[limit] = _clearing_price(
            work, members, limit, limits[limit], guess, accuracy
        )
        for at in range(0, work.shape[1], lanes.WIDTH):
            cost, cap = lanes.load(work, COST, at) + price, lanes.load(work, SCRATCH, at)
            reply = water_fill(work, at, cost, lanes.load(work, HEARD, at))
            cap = lanes.if_above(lanes.load(members, limit, at), 0.0, reply, cap)
            lanes.store(work, SCRATCH, at, cap)
    for group in range(budget):
        prices[group] = max(prices[group] - prices[budget], 0.0)


@inlined
def add_to_cost(work: Array, members: Array, limit: int, price: float) -> None:
    for at in range(0, work.shape[1], lanes.WIDTH):
        cost = lanes.load(work, COST, at) + price * lanes.load(members, limit, at)
        lanes.store(work, COST, at, cost)


@helper
def feasible_value(work: Array, row: int, cross_t: Array, members: Array, limits: Array) -> float:
    """Scale the powers in `row` down to the limits, as FEASIBLE. Returns their sum rate."""
    copy_row(work, row, work, FEASIBLE)
    for limit in range(limits.size):
        amount = used(work, FEASIBLE, members, limit)
        if amount > limits[limit]:
            for at in range(0, work.shape[1], lanes.WIDTH):
                share = lanes.if_above(
                    lanes.load(members, limit, at), 0.0, limits[limit] / amount, 1.0
                )
                lanes.store(work, FEASIBLE, at, lanes.load(work, FEASIBLE, at) * share)
    value = lanes.zeros()
    for at in range(0, work.shape[1], lanes.WIDTH):
        heard = 1.0 + lanes.product(work, FEASIBLE, cross_t, at)
        value = value + rate(work, at, lanes.load(work, FEASIBLE, at), heard)
    return lanes.total(value)
