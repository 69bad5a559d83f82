import cvxpy as cp
import numpy as np

from gwfbaselines._models.max_rate import limit_constraints
from gwfbaselines._models.rates import rates_of
from gwfbaselines._session import Session
from gwfbaselines._units import min_power_unit
from gwfbench import Allocation, MinPower
from gwfbench._solver_math.channels import LN2


def solve(problem: MinPower, session: Session) -> Allocation:
    if problem.rate == 0 and not problem.group_min.any():
        return Allocation(np.zeros(problem.size))
    unit = min_power_unit(problem)
    # Unless the limits forbid equal power, the optimum spends no more than it does.
    rates = rates_of(problem, problem.weights, unit, np.minimum(problem.peaks, unit * problem.size))
    needed = problem.rate * LN2 / rates.at_equal_power
    carried = problem.size * rates.relative >= problem.size * needed
    objective = cp.Minimize(cp.sum(rates.power))
    session.solve(cp.Problem(objective, [carried, *limit_constraints(problem, rates)]))
    return rates.allocation()
