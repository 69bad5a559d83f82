from collections.abc import Mapping
from typing import Any

import numpy as np

from gwfbench._judging.bounds import Bound
from gwfbench._judging.excess import Assessment, above, over_budget
from gwfbench._kinds._channels.judge import cut_to, spending
from gwfbench._kinds._channels.problem import LN2, root_of
from gwfbench._kinds.sum_rate.problem import SumRate
from gwfbench._kinds.sum_rate.rates import (
    by_falling_weight,
    plus_signal,
    weight_drops,
    weighted_rate,
)
from gwfbench._protocol.allocation import Allocation, Array
from gwfbench._protocol.kind import Solve


def assess(problem: SumRate, allocation: Allocation, bound: Bound, tolerance: float) -> Assessment:
    spent, form = spending(problem, allocation)
    objective = weighted_rate(problem, allocation)
    if problem.budgets is None:
        return Assessment(form, over_budget(spent, problem.budget), objective, objective)
    used, budgets = spent.sum(axis=1), problem.budgets
    excess = above(
        "budget",
        used - budgets,
        budgets,
        used,
        lambda user: (
            f"user {user} spends {used[user]:.10g}, but its budget is {budgets[user]:.10g}"
        ),
    )
    cut = cut_to(allocation, spent, np.where(budgets[:, None] > 0, spent, 0.0))
    earned = objective if cut is allocation else weighted_rate(problem, cut)
    return Assessment(form, excess, objective, earned)


def _budgets(problem: SumRate) -> Any:
    return problem.budget if problem.budgets is None else problem.budgets


def _uplink_channels(problem: SumRate) -> Array:
    """By MAC-BC duality, a downlink has the rates of the uplink whose channels are H*."""
    if problem.channels is None:
        return np.sqrt(problem.gains)[:, :, None, None]
    return problem.channels if problem.link == "mac" else problem.channels.conj().mT


def offered(problem: SumRate, given: Mapping[str, Any]) -> dict[str, Array]:
    """Far beyond the budget, float64 would no longer hold the tangent's slope."""
    users, tones, _, antennas = _uplink_channels(problem).shape
    point = np.asarray(given.get("uplink")).astype(complex, casting="same_kind")
    if point.shape != (users, tones, antennas, antennas):
        raise ValueError("uplink")
    if not (np.abs(point).max(axis=(1, 2, 3)) <= 2 * _budgets(problem)).all():
        raise ValueError("uplink")
    return {"uplink": point}


def bound(problem: SumRate, solve: Solve) -> Bound:
    """The uplink's rate is concave, so it lies under its tangent plane at any covariances."""
    priority = by_falling_weight(problem)
    uplink, steps = _uplink_channels(problem)[priority], weight_drops(problem)
    signals = uplink @ root_of((solve(problem).multipliers or {})["uplink"][priority])
    factor = np.eye(uplink.shape[2], dtype=complex)
    slopes = np.zeros((*uplink.shape[:2], uplink.shape[3], uplink.shape[3]), complex)
    intercept = 0.0
    for count, step in enumerate(steps, 1):
        factor = plus_signal(factor, signals[count - 1])
        if step > 0:
            whitened = np.linalg.inv(factor).conj().mT @ uplink[:count]
            slopes[:count] += step * (whitened.conj().mT @ whitened)
            side_by_side = np.concatenate(list(signals[:count]), axis=2)
            snr = np.linalg.svd(side_by_side, compute_uv=False) ** 2
            intercept += step * (np.log1p(snr) - snr / (1 + snr)).sum()
    if not np.isfinite(slopes).all():
        return Bound(np.nan)
    steepest = np.linalg.eigvalsh(slopes)[..., -1].max(axis=1)
    if problem.budgets is None:
        return Bound(float(intercept + problem.budget * steepest.max()) / LN2)
    return Bound(float(intercept + problem.budgets[priority] @ steepest) / LN2)
