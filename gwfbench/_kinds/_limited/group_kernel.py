"""The judge's compiled pass over scalar channels in groups. It takes only feasible answers."""

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.compiling import IndexMatrix, Matrix, OutMatrix, Vector, compiled, helper
from gwfbench._core.fields import ROUNDING
from gwfbench._core.judging.row_sums import (
    add,
    is_usual_price,
    power_and_nats,
    row_of,
    total_of,
    weight_of,
)
from gwfbench._kinds._limited.row_kernel import best_reply, dual_figures, own_figures


@helper
def _group_totals(groups: Array, values: Array, totals: Array, lost: Array) -> None:
    for group in range(totals.size):
        totals[group] = lost[group] = 0.0
    for i in range(groups.size):
        totals[groups[i]], lost[groups[i]] = add(totals[groups[i]], lost[groups[i]], values[i])


@helper
def _limit_excess(
    peaks: Array, groups: Array, least: Array, most: Array, power: Array, scratch: Array
) -> float:
    """The worst excess over a peak or a group's bound. Infinity if it is not plain."""
    excess, used = 0.0, scratch[0]
    for i in range(power.size):
        if not (power[i] >= 0 and 0 <= groups[i] < least.size):
            return np.inf
        if power[i] > peaks[i]:
            excess = max(excess, (power[i] - peaks[i]) / peaks[i])
    _group_totals(groups, power, used, scratch[1])
    for group in range(least.size):
        if used[group] > most[group]:
            excess = max(excess, (used[group] - most[group]) / most[group])
        if used[group] < least[group]:
            excess = max(excess, (least[group] - used[group]) / least[group])
    return excess


@helper
def _bound(
    maximises: bool,
    gains: Array,
    weights: Array,
    peaks: Array,
    groups: Array,
    least: Array,
    most: Array,
    total: float,
    price: float,
    group_prices: Array,
    reply: Array,
    scratch: Array,
) -> float:
    used, faced = scratch[0], scratch[2]
    for group in range(least.size):
        if not is_usual_price(group_prices[group]):
            return np.nan
        own = abs(group_prices[group])
        faced[group] = own if most[group] < np.inf else min(own, price)
    for i in range(reply.size):
        reply[i] = best_reply(gains[i], weights[i], peaks[i], 1 / faced[groups[i]])
    weight, is_weighted = weight_of(weights)
    spent, nats = power_and_nats(gains, weights, reply, is_weighted)
    _group_totals(groups, reply, used, scratch[1])
    terms, lost = price * spent, 0.0
    for group in range(least.size):
        surcharge = faced[group] - price
        limit = most[group] if surcharge > 0 else least[group]
        nats, lost = add(nats, lost, surcharge * (limit - used[group]))
        terms += abs(surcharge) * (limit + used[group])
    bound, is_sound = dual_figures(maximises, total, price, spent, nats, weight, terms)
    if not is_sound:
        return np.nan
    return bound if maximises else max(bound, total_of(least))


@compiled
def judge_group_rows(
    start: int,
    stop: int,
    maximises: bool,
    gains: Matrix,
    weights: Matrix,
    peaks: Matrix,
    totals: Vector,
    power: Matrix,
    prices: Vector,
    groups: IndexMatrix,
    group_min: Matrix,
    group_max: Matrix,
    group_prices: Matrix,
    out: OutMatrix,
) -> None:
    reply, scratch = np.empty(power.shape[1]), np.empty((3, group_min.shape[1]))
    for row in range(start, stop):
        g, w, peak = row_of(gains, row), row_of(weights, row), row_of(peaks, row)
        members, least, most = row_of(groups, row), row_of(group_min, row), row_of(group_max, row)
        total, price = row_of(totals, row), row_of(prices, row)
        spent, nats = power_and_nats(g, w, power[row], weight_of(w)[1])
        excess, objective = own_figures(maximises, total, spent, nats)
        over = _limit_excess(peak, members, least, most, power[row], scratch)
        # Two excesses of this size cannot hide a conflict for which the problem is infeasible.
        if not (max(excess, over) < ROUNDING / 2 and spent + nats < np.inf):
            continue
        out[0, row], out[1, row], out[2, row] = max(excess, over), objective, objective
        if price >= 0:
            out[3, row] = _bound(
                maximises, g, w, peak, members, least, most, total,
                abs(price), row_of(group_prices, row), reply, scratch,
            )  # fmt: skip
