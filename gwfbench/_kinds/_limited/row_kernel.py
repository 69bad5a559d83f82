"""The judge's compiled pass over scalar channels. It shares no code with a solver.

It gives figures only where float64 plainly holds them. See docs/verification.md.
"""

from typing import Any

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.compiling import Matrix, OutMatrix, Vector, borrowed, compiled, helper, inlined
from gwfbench._core.judging.bounds import MOST_CANCELLED, MOST_OWN_EXCESS, MOST_PRICE
from gwfbench._kinds._channels.problem import LN2

_BLOCK = 64
# A best power is rounded by about EPSILON floors, which lowers the bound by EPSILON**2 a weight.
_LEAST_NATS_PER_WEIGHT = 1e-15


@inlined
def _grown(first: float, second: float) -> float:
    """(1 + first)(1 + second) - 1, which keeps its digits at a low SNR."""
    return (first + second) + first * second


@inlined
def _add(total: float, lost: float, term: float) -> tuple[float, float]:
    """Kahan's sum, so that no error grows with the number of channels."""
    term -= lost
    return total + term, ((total + term) - total) - term


@inlined
def _block_sums(
    gains: Array, weights: Array, power: Array, is_weighted: bool
) -> tuple[float, float]:
    """The total power and the nats. Without weights, one logarithm serves the whole block."""
    a = b = c = d = spent = 0.0
    whole = gains.size // 4 * 4
    for i in range(0, whole, 4):
        a, b = _grown(a, gains[i] * power[i]), _grown(b, gains[i + 1] * power[i + 1])
        c, d = _grown(c, gains[i + 2] * power[i + 2]), _grown(d, gains[i + 3] * power[i + 3])
        spent += (power[i] + power[i + 1]) + (power[i + 2] + power[i + 3])
    for i in range(whole, gains.size):
        a = _grown(a, gains[i] * power[i])
        spent += power[i]
    growth = _grown(_grown(a, b), _grown(c, d))
    if growth < np.inf and not is_weighted:
        return spent, np.log1p(growth)
    nats = 0.0
    for i in range(gains.size):
        nats += weights[i] * np.log1p(gains[i] * power[i])
    return spent, nats


@helper
def _sums(gains: Array, weights: Array, power: Array, is_weighted: bool) -> tuple[float, float]:
    spent = nats = spent_lost = nats_lost = 0.0
    for first in range(0, gains.size, _BLOCK):
        own = slice(first, first + _BLOCK)
        more_power, more_nats = _block_sums(gains[own], weights[own], power[own], is_weighted)
        spent, spent_lost = _add(spent, spent_lost, more_power)
        nats, nats_lost = _add(nats, nats_lost, more_nats)
    return spent, nats


@helper
def own_figures(maximises: bool, total: Any, spent: Any, nats: Any) -> tuple[Any, Any]:
    """The excess over the budget or the rate, and the objective. It takes arrays too."""
    if maximises:
        return (spent - total) / total, nats / LN2
    return (total - nats / LN2) / total, spent


@helper
def dual_figures(
    maximises: bool, total: Any, price: Any, spent: Any, nats: Any, weight: Any
) -> tuple[Any, Any]:
    """The bound, from the best reply to `price`, and whether it is sound. It takes arrays too."""
    if maximises:
        scale, terms = nats + price * (total - spent), nats
        bound = scale / LN2
    else:
        scale, terms = price * spent + (total * LN2 - nats), nats + total * LN2
        bound = scale / price
    is_sound = (terms <= MOST_CANCELLED * scale) & (bound < np.inf) & (price <= MOST_PRICE)
    is_sound &= (price == 0) | (price >= 1 / MOST_PRICE)
    is_sound &= (scale >= _LEAST_NATS_PER_WEIGHT * weight) & (scale >= 1 / MOST_PRICE)
    return bound, is_sound


@helper
def reply_wins(maximises: bool, objective: Any, reply_excess: Any, reply_objective: Any) -> Any:
    """Whether the best reply to a price is feasible, and beats the answer. It takes arrays too."""
    is_better = reply_objective > objective if maximises else reply_objective < objective
    return is_better & (reply_excess <= MOST_OWN_EXCESS)


@inlined
def _weight_of(weights: Array) -> tuple[float, bool]:
    weight, is_weighted = 0.0, False
    for i in range(weights.size):
        weight += weights[i]
        is_weighted |= weights[i] != 1
    return weight, is_weighted


@inlined
def _judged(
    maximises: bool,
    gains: Array,
    weights: Array,
    peaks: Array,
    total: float,
    power: Array,
    price: float,
    weight: float,
    is_weighted: bool,
    reply: Array,
) -> tuple[float, float, float, float]:
    """The violation, the objective, the bound, and the best objective if the answer is feasible.

    An answer with a power outside its limits gets NaN for all. A price of NaN skips the bound.
    """
    is_within = True
    for i in range(power.size):
        is_within &= (power[i] >= 0) & (power[i] <= peaks[i])
    spent, nats = _sums(gains, weights, power, is_weighted)
    if not (is_within and spent + nats < np.inf):
        return np.nan, np.nan, np.nan, np.nan
    excess, objective = own_figures(maximises, total, spent, nats)
    bound, is_sound, best = np.nan, False, objective
    if price >= 0:
        level = 1 / abs(price)
        for i in range(power.size):
            wanted = weights[i] * level - 1 / gains[i]
            wanted = wanted if wanted > 0 else 0.0
            reply[i] = wanted if wanted < peaks[i] else peaks[i]
        spent, nats = _sums(gains, weights, reply, is_weighted)
        bound, is_sound = dual_figures(maximises, total, abs(price), spent, nats, weight)
        reply_excess, reply_objective = own_figures(maximises, total, spent, nats)
        if reply_wins(maximises, objective, reply_excess, reply_objective):
            best = reply_objective
    return 0.0 if excess < 0 else excess, objective, bound if is_sound else np.nan, best


@compiled
def judge_one(
    maximises: bool,
    gains: Vector,
    weights: Vector,
    peaks: Vector,
    total: float,
    power: Vector,
    price: float,
) -> tuple[float, float, float]:
    weight, is_weighted = _weight_of(weights)
    reply = np.empty(power.size)
    return _judged(
        maximises, gains, weights, peaks, total, power, price, weight, is_weighted, reply
    )[:3]


@compiled
def judge_rows(
    start: int,
    stop: int,
    maximises: bool,
    gains: Matrix,
    weights: Matrix,
    peaks: Matrix,
    totals: Vector,
    power: Matrix,
    prices: Vector,
    out: OutMatrix,
) -> None:
    """A field with one row serves every row."""
    gains, weights, peaks, power = (
        borrowed(gains),
        borrowed(weights),
        borrowed(peaks),
        borrowed(power),
    )
    reply = np.empty(power.shape[1])
    weight, is_weighted = _weight_of(weights[0])
    for row in range(start, stop):
        g, w = gains[min(row, len(gains) - 1)], weights[min(row, len(weights) - 1)]
        peak, total = peaks[min(row, len(peaks) - 1)], totals[min(row, len(totals) - 1)]
        if len(weights) > 1:
            weight, is_weighted = _weight_of(w)
        out[0, row], out[1, row], out[2, row], out[3, row] = _judged(
            maximises, g, w, peak, total, power[row], prices[row], weight, is_weighted, reply
        )
