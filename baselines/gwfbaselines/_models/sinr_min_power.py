"""A linear program: SINR_k >= targets[k] is linear in the powers once it is multiplied out."""

import cvxpy as cp
import numpy as np

from gwfbaselines._session import Session
from gwfbench import Allocation, SinrMinPower
from gwfbench._solver_math.links import direct_gains, interference_gains


def solve(problem: SinrMinPower, session: Session) -> Allocation:
    power, on = np.zeros(problem.size), np.flatnonzero(problem.targets)
    if not on.size:
        return Allocation(power)
    floors = problem.targets[on] / direct_gains(problem)[on]
    coupling = floors[:, None] * interference_gains(problem)[np.ix_(on, on)]
    # Each link has its own unit of power: roughly what it needs against the others' least powers.
    units = floors + coupling @ (floors + coupling @ floors)
    scaled = cp.Variable(on.size)
    surplus = np.eye(on.size) - coupling * units / units[:, None]
    constraints = [surplus @ scaled >= floors / units, scaled >= 0]
    if (limited := np.flatnonzero(problem.peaks[on] < np.inf)).size:
        constraints.append(scaled[limited] <= (problem.peaks[on] / units)[limited])
    session.solve(cp.Problem(cp.Minimize(units / units.max() @ scaled), constraints), precise=True)
    power[on] = np.clip(scaled.value * units, 0.0, problem.peaks[on])
    return Allocation(power)
