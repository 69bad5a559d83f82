"""A depth-first search of a stack of boxes, which writes down each step for the judge.

A row of the stack holds a box's lowest powers, then its highest, and then its bound.
"""

import numpy as np

from gwfbench._kit import (
    Array,
    Matrix,
    OutMatrix,
    OutSteps,
    OutVector,
    Vector,
    borrowed,
    helper,
    inlined,
    kernel,
    lanes,
    search_proof,
)
from gwfsolvers._exact.sinr_sum_rate import box
from gwfsolvers._exact.sinr_sum_rate.limits import add_to_cost, charge_limits, feasible_value, used
from gwfsolvers._exact.sinr_sum_rate.network import (
    COST,
    FEASIBLE,
    GAIN,
    HIGH,
    LOW,
    PRICE,
    REPLY,
    TOP,
    WEIGHT,
)

# The search discards a box that cannot beat the best answer by more than this share.
GAP = 5e-11


BOUNDS_PER_NODE = 6
_MOST_TIGHTENINGS = 30
# These are in links: 1 means that the ranges of SINR have together lost one whole range.
_WORTH_TIGHTENING_AGAIN = 0.5
_WORTH_BOUNDING_AGAIN = 0.7
_WORTH_A_STEP = 0.05


@inlined
def _write(steps: Array, written: int, action: int, link: int, number: int) -> int:
    steps[written] = search_proof.packed(action, link, number)
    return written + 1


@inlined
def _place_of(share: float) -> float:
    """The inverse of `cut_at`, before it is rounded."""
    return np.sqrt(np.sqrt(share)) * search_proof.LAST_PLACE


@helper
def _bound(
    work: Array,
    cross: Array,
    members: Array,
    limits: Array,
    prices: Array,
    level: float,
    price_log: Array,
) -> tuple[float, int]:
    """Returns the bound, and how many times it was worked out. The prices go to `price_log`."""
    box.set_first_prices(work)
    bound, fall, count = np.inf, np.inf, 0
    # New prices are worth trying while two more falls like the last would reach the level.
    while count < BOUNDS_PER_NODE and 0 < bound - level <= 2 * fall:
        if count:
            box.adjust_prices(work)
        for at in range(0, work.shape[1], lanes.WIDTH):
            lanes.store(work, COST, at, lanes.product(work, PRICE, cross, at))
        before, bound = bound, 0.0
        if limits.size:
            charge_limits(work, members, limits, prices, 1e-12 * level)
        for limit in range(limits.size):
            price = price_log[count * limits.size + limit] = prices[limit]
            add_to_cost(work, members, limit, price)
            bound = bound + price * (limits[limit] - used(work, LOW, members, limit))
        bound, count = bound + box.sum_terms(work), count + 1
        fall = before - bound
    return bound, count


@helper
def _trim(work: Array, slack: float, steps: Array, written: int) -> tuple[float, int]:
    """Drop the ends of the intervals that cannot reach the level. Returns how much has gone."""
    box.find_cuts(work, slack)
    shrunk = 0.0
    for link in range(work.shape[1]):
        if not work[box.KEPT, link] < 1 - _WORTH_A_STEP:
            continue
        shrunk = shrunk + (1 - work[box.KEPT, link])
        low, high = work[LOW, link], work[HIGH, link]
        if work[box.KEEP_TO, link] < high:
            place = int(_place_of((work[box.KEEP_TO, link] - low) / (high - low))) + 1
            if place < search_proof.LAST_PLACE:
                written = _write(steps, written, search_proof.DROP_ABOVE, link, place)
                high = work[HIGH, link] = search_proof.cut_at(low, high, place)
        if work[box.KEEP_FROM, link] > low and high > low:
            place = int(_place_of(min((work[box.KEEP_FROM, link] - low) / (high - low), 1.0)))
            written = _write(steps, written, search_proof.DROP_BELOW, link, place)
            work[LOW, link] = search_proof.cut_at(low, high, place)
    return shrunk, written


@helper
def _tighten(
    work: Array, cross: Array, cross_t: Array, members: Array, limits: Array
) -> tuple[bool, int]:
    """Returns whether anything is left of the box, and how many times it was tightened."""
    shrunk, count = np.inf, 0
    while shrunk > _WORTH_TIGHTENING_AGAIN and count < _MOST_TIGHTENINGS:
        shrunk, count = box.tighten(work, cross, cross_t, members, limits), count + 1
    return shrunk >= 0, count


@helper
def _next_anchor(work: Array) -> int:
    """The strongest link that may be at its peak, or -1 if one is there already."""
    chosen, strongest = -1, 0.0
    for link in range(work.shape[1]):
        if work[HIGH, link] >= work[TOP, link] > 0:
            if work[LOW, link] >= work[TOP, link]:
                return -1
            strength = work[WEIGHT, link] * work[GAIN, link] * work[TOP, link]
            if strength > strongest:
                chosen, strongest = link, strength
    return chosen


@helper
def _choose_cut(work: Array, uses_anchors: bool) -> tuple[int, int, int]:
    """The action, the link and the place. The link is -1 if the box is a single point."""
    link = _next_anchor(work) if uses_anchors else -1
    if link >= 0:
        return search_proof.SPLIT_OFF_TOP, link, 0
    link, share = box.choose_split(work)
    return search_proof.SPLIT, link, min(max(int(_place_of(share)), 1), search_proof.LAST_PLACE - 1)


@inlined
def _push(work: Array, stack: Array, depth: int, bound: float) -> None:
    width = work.shape[1]
    for at in range(0, width, lanes.WIDTH):
        lanes.store(stack, depth, at, lanes.load(work, LOW, at))
        lanes.store(stack, depth, width + at, lanes.load(work, HIGH, at))
    stack[depth, 2 * width] = bound


@inlined
def _pop(work: Array, stack: Array, depth: int) -> float:
    width = work.shape[1]
    for at in range(0, width, lanes.WIDTH):
        lanes.store(work, LOW, at, lanes.load(stack, depth, at))
        lanes.store(work, HIGH, at, lanes.load(stack, depth, width + at))
    return stack[depth, 2 * width]


@kernel
def explore(
    work: OutMatrix,
    cross: Matrix,
    cross_t: Matrix,
    members: Matrix,
    limits: Vector,
    uses_anchors: bool,
    least_level: float,
    most_nodes: int,
    stack: OutMatrix,
    depth: int,
    best_value: float,
    best: OutVector,
    steps: OutSteps,
    price_log: OutVector,
) -> tuple[float, int, int, int, int]:
    """Search until the stack is empty or full, the nodes are used up, or `steps` is nearly full.

    A box is discarded if it cannot beat `least_level`, or the best answer by more than GAP.
    Returns the best value, the depth, and the numbers of nodes, of steps and of logged prices.
    """
    work, cross, cross_t = borrowed(work), borrowed(cross), borrowed(cross_t)
    members, limits, stack = borrowed(members), borrowed(limits), borrowed(stack)
    steps, price_log = borrowed(steps), borrowed(price_log)
    width, nodes, written, logged = work.shape[1], 0, 0, 0
    prices, is_point = np.zeros(limits.size, work.dtype), False
    while 0 < depth < len(stack) and nodes < most_nodes and written + 2 * width + 4 < steps.size:
        depth -= 1
        known, level = _pop(work, stack, depth), max(best_value * (1 + GAP), least_level)
        bound, shrunk = known, 0.0
        if known > level:
            box.measure(work, cross_t)
            bound, count = _bound(work, cross, members, limits, prices, level, price_log[logged:])
            written = _write(steps, written, search_proof.BOUND, 0, count)
            nodes, logged = nodes + 1, logged + count * limits.size
            known = bound if bound < known else known
        is_open = known > level
        if is_open:
            value = feasible_value(work, REPLY, cross_t, members, limits)
            if value > best_value:
                best_value = value
                for link in range(best.size):
                    best[link] = work[FEASIBLE, link]
            shrunk, written = _trim(work, bound - level, steps, written)
            is_open, count = _tighten(work, cross, cross_t, members, limits)
            written = _write(steps, written, search_proof.TIGHTEN, 0, count)
        # Only rounding can keep the bound of a single point above the level.
        if not is_open or is_point:
            written, is_point = _write(steps, written, search_proof.LEAF, 0, 0), False
            continue
        if not shrunk > _WORTH_BOUNDING_AGAIN:
            action, link, place = _choose_cut(work, uses_anchors)
            is_point = link < 0
            if not is_point:
                written, high = _write(steps, written, action, link, place), work[HIGH, link]
                below, above = search_proof.halves(work[LOW, link], high, action, place)
                work[HIGH, link] = below
                _push(work, stack, depth, known)
                work[LOW, link], work[HIGH, link], depth = above, high, depth + 1
        _push(work, stack, depth, known)
        depth += 1
    return best_value, depth, nodes, written, logged
