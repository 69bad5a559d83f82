"""A geometric program. Up to 100 links it is quicker than a bisection over linear programs."""

import cvxpy as cp
import numpy as np

from gwfbaselines._models.links import LogPowers
from gwfbaselines._session import Session
from gwfbench import Allocation, SinrMaxMin
from gwfbench._solver_math.links import direct_gains, most_power


def solve(problem: SinrMaxMin, session: Session) -> Allocation:
    if not (direct_gains(problem) * most_power(problem)).all():
        return Allocation(np.zeros(problem.size))
    powers, log_least = LogPowers(problem, np.arange(problem.size)), cp.Variable()
    constraints = powers.reaching(log_least + np.log(problem.weights))
    session.solve(cp.Problem(cp.Maximize(problem.size * log_least), constraints))
    return Allocation(powers.value())
