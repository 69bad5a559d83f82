"""The uplink's log dets, or those of the downlink's dual uplink, each whitened at equal power."""

from typing import Any

import cvxpy as cp
import numpy as np

from gwfbaselines._models.rates import FAINT, log_det_of_sum, real_part
from gwfbaselines._session import Session
from gwfbaselines._units import root_of_identity_plus_gram
from gwfbench import Allocation, SumRate
from gwfbench._kit import Array
from gwfbench._solver_math.channels import root_of
from gwfbench._solver_math.sum_rate import from_uplink, priority_of, steps_of, uplink_of


def _scalar_rate(gains: Array, power: Any, reach: float) -> Any:
    """The sum rate of some users, whose gains and powers are users x tones."""
    received, even = cp.sum(cp.multiply(gains, power), axis=0), gains.sum(axis=0)
    if even.max() * reach < FAINT:
        return cp.sum(received) - cp.sum_squares(received) / 2
    return cp.sum(cp.log(cp.multiply(1 + received, 1 / (1 + even)))) + np.log1p(even).sum()


def _at_equal_power(channels: Array) -> float:
    side_by_side = np.concatenate(list(channels), axis=2) / np.sqrt(channels.shape[3])
    pivots = np.abs(root_of_identity_plus_gram(side_by_side).diagonal(axis1=1, axis2=2))
    trace = (np.abs(side_by_side) ** 2).sum()
    return float(trace if trace < 1e-6 else 2 * np.log(pivots).sum())


def solve(problem: SumRate, session: Session) -> Allocation:
    priority = priority_of(problem)
    users, tones, at_base, antennas = uplink_of(problem).shape
    shares = np.full(users, problem.budget / users) if problem.budgets is None else problem.budgets
    units = (shares / tones)[:, None, None, None]
    channels = (uplink_of(problem) * np.sqrt(units))[priority]
    levels = [(k, step) for k, step in enumerate(steps_of(problem.weights[priority]), 1) if step]
    scale = sum(step * _at_equal_power(channels[:count]) for count, step in levels)
    found = np.zeros((users, tones, antennas, antennas), complex)
    if not scale:
        return from_uplink(problem, found)
    reach, constraints = float(users * tones), []
    if at_base == antennas == 1:
        power, gains = cp.Variable((users, tones), nonneg=True), np.abs(channels[..., 0, 0]) ** 2
        rate = sum(step * _scalar_rate(gains[:k], power[:k], reach) for k, step in levels)
        spent = [cp.sum(power[user]) for user in range(users)]
    else:
        shape = antennas, antennas
        blocks = [
            [cp.Variable(shape, hermitian=antennas > 1) for _ in range(tones)] for _ in priority
        ]
        constraints = [block >> 0 for own in blocks for block in own]
        rate = sum(
            step * log_det_of_sum(channels[:k, tone], [own[tone] for own in blocks[:k]], reach)
            for k, step in levels
            for tone in range(tones)
        )
        spent = [sum(real_part(cp.trace(block)) for block in own) for own in blocks]
    is_shared = problem.budgets is None
    constraints += [sum(spent) <= reach] if is_shared else [own <= tones for own in spent]
    session.solve(cp.Problem(cp.Maximize(rate * (tones / scale)), constraints))
    if at_base == antennas == 1:
        found[priority] = power.value[..., None, None]
    else:
        found[priority] = [[block.value for block in own] for own in blocks]
    return from_uplink(problem, root_of(found) * np.sqrt(units))
