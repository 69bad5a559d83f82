from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from gwfbaselines._models.rates import Rates, rates_of
from gwfbaselines._session import Session
from gwfbaselines._units import max_rate_unit
from gwfbench import Allocation, MaxRate
from gwfbench._solver_math.channels import Limited


def limit_constraints(problem: Limited, rates: Rates) -> list[Any]:
    constraints = list(rates.constraints)
    if (limited := np.flatnonzero(problem.peaks < np.inf)).size:
        constraints.append(rates.power[limited] <= problem.peaks[limited] / rates.unit)
    if "groups" in problem.features:
        entries = np.ones(problem.size), (problem.groups, np.arange(problem.size))
        members = sparse.csr_array(entries, shape=(problem.group_min.size, problem.size))
        for sign, bounds, used in (
            (-1, problem.group_min, problem.group_min > 0),
            (1, problem.group_max, problem.group_max < np.inf),
        ):
            if used.any():
                totals = members[np.flatnonzero(used)] @ rates.power
                constraints.append(sign * totals <= sign * bounds[used] / rates.unit)
    return constraints


def solve(problem: MaxRate, session: Session) -> Allocation:
    if problem.budget == 0:
        return Allocation(np.zeros(problem.size))
    most = np.minimum(problem.peaks, problem.budget)
    rates = rates_of(problem, problem.weights, max_rate_unit(problem), most)
    budget = cp.sum(rates.power) <= problem.budget / rates.unit
    objective = cp.Maximize(problem.size * rates.relative)
    session.solve(cp.Problem(objective, [budget, *limit_constraints(problem, rates)]))
    return rates.allocation()
