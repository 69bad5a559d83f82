import numpy as np

from gwfbench._core.allocation import Allocation
from gwfbench._core.judging.bounds import Bound
from gwfbench._core.judging.violations import Assessment
from gwfbench._core.kind import Solve
from gwfbench._kinds._links.judge import assess_limits
from gwfbench._kinds._links.problem import most_power
from gwfbench._kinds.sinr_sum_rate.problem import SinrSumRate, sum_rate


def assess(problem: SinrSumRate, allocation: Allocation, bound: Bound, _: float) -> Assessment:
    return assess_limits(problem, allocation, sum_rate)


def bound(problem: SinrSumRate, solve: Solve) -> Bound:
    """The sum rate without interference."""
    return Bound(
        float(problem.weights @ np.log2(1 + problem.gains.diagonal() * most_power(problem)))
    )
