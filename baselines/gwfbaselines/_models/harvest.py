"""The battery's charge is a variable, so each epoch adds a constant number of matrix entries."""

import cvxpy as cp
import numpy as np

from gwfbaselines._models.rates import rates_of
from gwfbaselines._session import Session
from gwfbaselines._units import harvest_energy, harvest_unit
from gwfbench import Allocation, Harvest


def solve(problem: Harvest, session: Session) -> Allocation:
    if harvest_energy(problem) == 0:
        return Allocation(np.zeros(problem.size))
    unit, tick = harvest_unit(problem), problem.durations.mean()
    most = harvest_energy(problem) / problem.durations
    rates = rates_of(problem, problem.weights * problem.durations, unit, most)
    spans, energy_unit = problem.durations / tick, unit * tick
    constraints, from_battery, grid = list(rates.constraints), rates.power, None
    if problem.grid_budget > 0:
        grid = cp.Variable(problem.size, nonneg=True)
        from_battery = rates.power - grid
        constraints += [from_battery >= 0, spans @ grid <= problem.grid_budget / energy_unit]
        if (limited := np.flatnonzero(problem.grid_peaks < np.inf)).size:
            constraints.append(grid[limited] <= problem.grid_peaks[limited] / unit)
    charge = cp.Variable(problem.size + 1, nonneg=True)
    available = charge[1:] + cp.multiply(spans, from_battery)
    stored = np.minimum(problem.arrivals, problem.battery) / energy_unit
    constraints += [charge[0] == 0, available <= charge[:-1] + stored]
    if problem.battery < problem.arrivals.sum():
        constraints.append(available <= problem.battery / energy_unit)
    session.solve(cp.Problem(cp.Maximize(problem.size * rates.relative), constraints))
    if grid is None:
        return rates.allocation()
    return rates.allocation(grid_power=np.clip(grid.value * unit, 0.0, problem.grid_peaks))
