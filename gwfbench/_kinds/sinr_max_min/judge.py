"""The bound is the highest SINR at any powers that use up one of the limits.

To raise the SINR of every link that is on, each of those links must send more than it does. The
limit that is used up forbids that. So one of them cannot do better than it does now.
"""

import numpy as np

from gwfbench._core.allocation import Allocation
from gwfbench._core.judging.bounds import Bound, multipliers
from gwfbench._core.judging.violations import Assessment
from gwfbench._core.kind import Solve
from gwfbench._kinds._channels.groups import group_totals
from gwfbench._kinds._links.judge import assess_limits
from gwfbench._kinds._links.problem import most_power, sinr_of
from gwfbench._kinds.sinr_max_min.problem import SinrMaxMin, least_sinr

MULTIPLIERS = {"proof": ("channel",)}


def assess(problem: SinrMaxMin, allocation: Allocation, bound: Bound, _: float) -> Assessment:
    return assess_limits(problem, allocation, least_sinr)


def bound(problem: SinrMaxMin, solve: Solve) -> Bound:
    most = most_power(problem)
    alone = problem.gains.diagonal() * most / (1 + problem.self_gains * most) / problem.weights
    power = np.broadcast_to(multipliers(problem, solve)["proof"], most.shape)
    fullest = max(
        (power / problem.peaks).max(),
        power.sum() / problem.budget,
        (group_totals(problem, power) / problem.group_max).max(),
    )
    if not (alone.all() and 0 < fullest < np.inf):
        return Bound(float(alone.min()))
    power = power / fullest
    highest = (sinr_of(problem, power) / problem.weights)[power > 0].max(initial=0.0)
    # An SINR that has underflowed proves nothing.
    return Bound(float(min(alone.min(), highest if highest > 1e-290 else np.inf)))
