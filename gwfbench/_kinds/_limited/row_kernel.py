"""The judge's compiled pass over scalar channels. It shares no code with a solver.

It gives figures only where float64 plainly holds them. See docs/verification.md.
"""

from typing import Any

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.compiling import Matrix, OutMatrix, Vector, borrowed, compiled, helper, inlined
from gwfbench._core.judging.bounds import EPSILON
from gwfbench._core.judging.row_sums import (
    is_usual_price,
    keeps_digits,
    power_and_nats,
    row_of,
    weight_of,
)
from gwfbench._kinds._channels.problem import LN2


@helper
def own_figures(maximises: bool, total: Any, spent: Any, nats: Any) -> tuple[Any, Any]:
    """The excess over the budget or the rate, and the objective. It takes arrays too."""
    if maximises:
        return (spent - total) / total, nats / LN2
    return (total - nats / LN2) / total, spent


@helper
def dual_figures(
    maximises: bool, total: Any, price: Any, spent: Any, nats: Any, weight: Any, more_terms: Any
) -> tuple[Any, Any]:
    """The bound, from the best reply to `price`, and whether it is sound. It takes arrays too.

    `more_terms` is the size of any terms that cancel in `nats`.
    """
    if maximises:
        scale, terms = nats + price * (total - spent), nats
        bound = scale / LN2
    else:
        scale, terms = price * spent + (total * LN2 - nats), nats + total * LN2
        bound = scale / price
    is_sound = keeps_digits(scale, terms + more_terms, weight) & is_usual_price(price)
    return bound, is_sound & (bound < np.inf)


@inlined
def best_reply(gain: float, weight: float, peak: float, level: float) -> float:
    wanted = weight * level - 1 / gain
    wanted = wanted if wanted > 0 else 0.0
    return wanted if wanted < peak else peak


@helper
def _cut_to_peaks(power: Array, peaks: Array, cut: Array) -> float:
    """The worst excess over a peak. NaN for a negative power, or for any over a peak of 0."""
    excess = 0.0
    for i in range(power.size):
        if not power[i] >= 0 or power[i] > peaks[i] == 0:
            return np.nan
        cut[i] = min(power[i], peaks[i])
        if power[i] > peaks[i]:
            excess = max(excess, (power[i] - peaks[i]) / peaks[i])
    return excess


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
    """One entry of `Figures`. A price of NaN skips the bound."""
    is_within = True
    for i in range(power.size):
        is_within &= (power[i] >= 0) & (power[i] <= peaks[i])
    spent, nats = power_and_nats(gains, weights, power, is_weighted)
    over_peaks = 0.0 if is_within else _cut_to_peaks(power, peaks, reply)
    if not over_peaks + spent + nats < np.inf:
        return np.nan, np.nan, np.nan, np.nan
    excess, objective = own_figures(maximises, total, spent, nats)
    if not is_within:
        nats = power_and_nats(gains, weights, reply, is_weighted)[1]
    missing = total * (1 - 4 * EPSILON) * LN2 - nats
    earned = nats / LN2 if maximises else spent + (missing / price if missing > 0 else 0.0)
    bound, is_sound = np.nan, False
    if price >= 0:
        level = 1 / abs(price)
        for i in range(power.size):
            reply[i] = best_reply(gains[i], weights[i], peaks[i], level)
        spent, nats = power_and_nats(gains, weights, reply, is_weighted)
        bound, is_sound = dual_figures(maximises, total, abs(price), spent, nats, weight, 0.0)
    violation = over_peaks if excess < over_peaks else excess
    return violation, objective, earned, bound if is_sound else np.nan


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
    weight, is_weighted = weight_of(weights)
    reply = np.empty(power.size)
    violation, objective, _, bound = _judged(
        maximises, gains, weights, peaks, total, power, price, weight, is_weighted, reply
    )
    return violation, objective, bound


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
    gains, weights, peaks = borrowed(gains), borrowed(weights), borrowed(peaks)
    power, reply = borrowed(power), np.empty(power.shape[1])
    weight, is_weighted = weight_of(weights[0])
    for row in range(start, stop):
        g, w, peak = row_of(gains, row), row_of(weights, row), row_of(peaks, row)
        total, price = row_of(totals, row), row_of(prices, row)
        if len(weights) > 1:
            weight, is_weighted = weight_of(w)
        out[0, row], out[1, row], out[2, row], out[3, row] = _judged(
            maximises, g, w, peak, total, power[row], price, weight, is_weighted, reply
        )
