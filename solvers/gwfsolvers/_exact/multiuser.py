"""Multi-user OFDM. Both paths stop on the duality gap, never on a count of steps alone."""

import numpy as np

from gwfbench import Allocation, MultiUser, SolverFailed
from gwfbench._kit import Array
from gwfbench._solver_math.multiuser import power_for
from gwfsolvers._arithmetic import LN2
from gwfsolvers._exact.tones import rank_users
from gwfsolvers._exact.tones_interior import interior
from gwfsolvers._exact.tones_newton import CLOSED_GAP, newton

_NEWTON_STEPS, _INTERIOR_STEPS = 60, 300
_PROMISED_GAP = 1e-9


def solve(problem: MultiUser, start: Array | None = None) -> Allocation:
    """`start` holds the multipliers of a similar problem."""
    needs = problem.rates * LN2
    if not needs.any():
        return Allocation(np.zeros(problem.gains.shape), iterations=0)
    floors, owners, live = rank_users(problem.gains, problem.costs, needs)
    tones = (floors, owners, live, needs)
    rewards = np.zeros(needs.size) if start is None else np.where(needs > 0, start, 0.0)
    rates, trace = np.zeros(floors.shape), np.zeros(_NEWTON_STEPS + _INTERIOR_STEPS)
    gap, steps = newton(*tones, start is not None, rewards, rates, trace[:_NEWTON_STEPS])
    if not gap <= CLOSED_GAP:
        gap, more = interior(*tones, rewards, rates, trace[steps:])
        steps += more
    nats = np.empty(problem.gains.shape)
    np.put_along_axis(nats, owners.T, rates.T, axis=0)
    power = power_for(problem, nats)
    if not (np.isfinite(gap) and np.isfinite(power).all()):
        raise SolverFailed("these rates need more power than float64 can hold")
    return Allocation(
        power,
        iterations=steps,
        converged=bool(gap <= _PROMISED_GAP),
        message=f"relative duality gap {abs(gap):.1e}",
        trace=trace[:steps],
        multipliers={"rates": rewards},
    )
