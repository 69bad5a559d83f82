"""Each kind in the standard form. MIMO becomes eigenmodes, as in problem 4.5 of He (2015)."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gwfbaselines._pd_ipm.program import Program
from gwfbaselines._units import even_nats, harvest_unit, max_rate_unit, min_power_unit
from gwfbench import Allocation, Harvest, MaxRate, MinPower
from gwfbench._kit import Array
from gwfbench._solver_math.channels import LN2, Channels, Limited


class Form(NamedTuple):
    program: Program
    allocation: Callable[[Array], Allocation]
    objective_unit: float


class _Powers:
    """A variable for the power of each eigenmode, in `unit`s."""

    def __init__(
        self,
        program: Program,
        problem: Channels,
        weights: Array,
        unit: float,
        upper: Any,
        cost: float,
    ) -> None:
        self._unit, self._directions = unit, None
        if problem.channels is None:
            gains = problem.gains[:, None]
        else:
            _, singular, self._directions = np.linalg.svd(problem.channels, full_matrices=False)
            gains = singular**2
        self.modes = gains.shape[1]
        self.owners = np.arange(gains.size) // self.modes
        self.nats_unit = float(weights @ even_nats(problem, unit)) / problem.size or 1.0
        self.indices = program.variables(
            gains.size,
            upper=upper[self.owners] / unit,
            cost=cost,
            weight=weights[self.owners] / self.nats_unit,
            snr=gains.ravel() * unit,
        )

    def allocation(self, values: Array, **fields: Any) -> Allocation:
        power = values[self.indices].reshape(-1, self.modes) * self._unit
        if self._directions is not None:
            fields["covariances"] = self._directions.conj().mT * power[:, None] @ self._directions
        return Allocation(power.sum(axis=1), **fields)


def _limited_powers(
    program: Program, problem: Limited, unit: float, cost: float, most: float
) -> _Powers:
    closed = np.minimum(problem.group_max[problem.groups], most) == 0
    upper = np.where(closed, 0.0, problem.peaks)
    powers = _Powers(program, problem, problem.weights, unit, upper, cost)

    def bound_totals(sets: Array, least: Array, greatest: Array) -> None:
        """least <= the total of each set <= greatest, through a surplus variable."""
        bounded = (least > 0) | (greatest < np.inf)
        rows = np.full(bounded.size, -1)
        rows[bounded] = program.rows(least[bounded] / unit)
        program.add(rows[sets][bounded[sets]], powers.indices[bounded[sets]])
        room = (greatest - least)[bounded] / unit
        program.add(rows[bounded], program.variables(room.size, upper=room), -1.0)

    if powers.modes > 1:
        bound_totals(powers.owners, np.zeros(problem.size), upper)
    bound_totals(problem.groups[powers.owners], problem.group_min, problem.group_max)
    return powers


def _max_rate(problem: MaxRate) -> Form:
    program, unit = Program(), max_rate_unit(problem)
    powers = _limited_powers(program, problem, unit, 0.0, problem.budget)
    budget = program.rows(problem.budget / unit)
    program.add(budget, powers.indices)
    program.add(budget, program.variables(1, upper=np.inf if problem.budget else 0.0))
    return Form(program, powers.allocation, powers.nats_unit / LN2)


def _min_power(problem: MinPower) -> Form:
    program, unit = Program(), min_power_unit(problem)
    most = np.inf if problem.rate or problem.group_min.any() else 0.0
    powers = _limited_powers(program, problem, unit, 1.0, most)
    rate = program.rows(problem.rate * LN2 / powers.nats_unit)
    # The method overwrites these entries with the rate's gradient.
    program.add(rate, powers.indices)
    program.add(rate, program.variables(1, upper=most), -1.0)
    return Form(program, powers.allocation, unit)


def _harvest(problem: Harvest) -> Form:
    program, unit, count = Program(), harvest_unit(problem), problem.size
    energy_unit, spans = (
        unit * problem.durations.mean(),
        problem.durations / problem.durations.mean(),
    )
    stored = np.minimum(problem.arrivals, problem.battery)
    # Until energy has come, the battery's variables are fixed at zero.
    charged = np.where(np.cumsum(stored) > 0, np.inf, 0.0)
    grid_peaks = problem.grid_peaks if problem.grid_budget else np.zeros(count)
    supplied = np.where(grid_peaks > 0, np.inf, charged)
    powers = _Powers(program, problem, problem.weights * problem.durations, unit, supplied, 0.0)
    drawn, lost = program.variables(count, upper=charged), program.variables(count, upper=charged)
    grid = program.variables(count, upper=grid_peaks / unit)
    room = np.minimum(problem.battery - stored[1:], charged[:-1])
    kept = program.variables(count - 1, upper=room / energy_unit)

    rows = program.rows(np.column_stack([np.zeros(count), stored / energy_unit]).ravel())
    split, balance = rows[::2], rows[1::2]
    program.add(split[powers.owners], powers.indices)
    program.add(split, drawn, -1.0)
    program.add(split, grid, -1.0)
    program.add(balance, drawn, spans)
    program.add(balance, lost)
    program.add(balance[:-1], kept)
    program.add(balance[1:], kept, -1.0)
    if problem.grid_budget:
        budget = program.rows(problem.grid_budget / energy_unit)
        program.add(budget, grid, spans)
        program.add(budget, program.variables(1))

    def allocation(values: Array) -> Allocation:
        return powers.allocation(values, grid_power=values[grid] * unit)

    return Form(program, allocation, powers.nats_unit / LN2)


FORMS: dict[str, Callable[[Any], Form]] = {
    "max_rate": _max_rate,
    "min_power": _min_power,
    "harvest": _harvest,
}
