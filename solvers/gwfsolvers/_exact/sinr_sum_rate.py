"""The best of the links by themselves."""

import numpy as np

from gwfbench import Allocation, SinrSumRate
from gwfbench._kit import Batch, on_all_cores
from gwfbench._solver_math.links import direct_gains, most_power


def solve(problem: SinrSumRate) -> Allocation:
    most = most_power(problem)
    best = (problem.weights * np.log1p(direct_gains(problem) * most)).argmax()
    return Allocation(most * (np.arange(problem.size) == best), converged=False)


def solve_batch(batch: Batch) -> Allocation | None:
    return on_all_cores(batch, solve)
