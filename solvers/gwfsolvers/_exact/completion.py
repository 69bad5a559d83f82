"""The least completion time: a search over throughput problems, which grow with the deadline."""

import bisect
from collections.abc import Callable
from functools import cache

import numpy as np

from gwfbench import Allocation, Completion
from gwfbench._kernel import Matrix, Vector, kernel
from gwfbench._problems.limits import ROUNDING
from gwfsolvers._arithmetic import EPSILON, LN2, two_sum
from gwfsolvers._eigenmodes import Modes, modes_of
from gwfsolvers._exact import harvest

_MOST_STEPS = 200


@kernel
def _bits_sent(gains: Matrix, weights: Vector, durations: Vector, power: Vector) -> float:
    epochs, modes = gains.shape
    total = error = 0.0
    for epoch in range(epochs):
        nats = 0.0
        for mode in range(modes):
            nats += np.log1p(gains[epoch, mode] * power[epoch * modes + mode])
        total, lost = two_sum(total, weights[epoch] * durations[epoch] * nats)
        error += lost
    return (total + error) / LN2


def solve(problem: Completion) -> Allocation:
    if problem.bits == 0:
        return Allocation(np.zeros(problem.size), grid_power=np.zeros(problem.size), time=0.0)
    modes, edges = modes_of(problem), problem._edges.tolist()
    needed = problem.bits * (1 - ROUNDING / 4)
    plans: dict[float, Allocation] = {}

    @cache
    def surplus(time: float) -> float:
        """The bits that can be sent by `time`, less those needed. Keeps the earliest good plan."""
        if time == 0:
            return -needed
        deadline = problem._until(time)
        # Without directions, a plan keeps its powers by mode and builds no covariances.
        gains = modes.gains[: deadline.size]
        plan = harvest.solve(deadline, Modes(gains, None))
        spare = _bits_sent(gains, deadline.weights, deadline.durations, plan.power) - needed
        if spare >= 0 and time < min(plans, default=np.inf):
            plans.clear()
            plans[time] = plan
        return spare

    # Doubling first keeps the cost in proportion to the answer, not to the horizon.
    count = 1
    while surplus(edges[count]) < 0:
        if count == problem.size:
            raise problem._never(surplus(edges[count]) + needed)
        count = min(2 * count, problem.size)
    count = bisect.bisect_left(edges, 0.0, count // 2, count, key=surplus)
    if problem.time == "continuous":
        _close_in(surplus, edges[count - 1], edges[count])
    ((time, plan),) = plans.items()
    power, grid_power = np.zeros(modes.gains.size), np.zeros(problem.size)
    power[: plan.power.size] = plan.power
    grid_power[: problem._epochs_by(time)] = plan.grid_power
    solves = surplus.cache_info().misses
    return modes.allocation(power, grid_power=grid_power, time=time, iterations=solves)


def _close_in(surplus: Callable[[float], float], early: float, late: float) -> None:
    """Evaluate `surplus` until its root is bracketed to rounding."""
    # Imported here because it is slow to load, and only continuous time needs it.
    from scipy.optimize import brentq

    tolerance = 4 * EPSILON
    root = brentq(
        surplus, early, late, xtol=1e-300, rtol=tolerance, maxiter=_MOST_STEPS, disp=False
    )
    while root < late and surplus(root) < 0:
        root *= 1 + tolerance
        tolerance *= 2
