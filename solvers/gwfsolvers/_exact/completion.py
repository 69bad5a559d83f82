"""The least completion time: a search over throughput problems, which grow with the deadline."""

from collections.abc import Callable
from functools import cache

import numpy as np

from gwfbench import Allocation, Completion
from gwfbench._kinds.completion.problem import cut_at, edges_of, epochs_by, never_sent
from gwfbench._kit import ROUNDING, Array, Matrix, Vector, kernel
from gwfsolvers._arithmetic import EPSILON, LN2, two_sum
from gwfsolvers._eigenmodes import Modes, modes_of
from gwfsolvers._exact.harvest import Tank

_FIRST_EPOCHS = 256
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
    modes, edges = modes_of(problem), edges_of(problem)
    needed = problem.bits * (1 - ROUNDING / 4)
    plans: dict[float, Allocation] = {}

    @cache
    def surplus(time: float) -> float:
        """The bits that can be sent by `time`, less those needed. Keeps the earliest good plan."""
        if time == 0:
            return -needed
        weights, spans = cut_at(problem, time)
        arrivals, peaks = problem.arrivals[: spans.size], problem.grid_peaks[: spans.size]
        # Without directions, a plan keeps its powers by mode and builds no covariances.
        bare = Modes(modes.gains[: spans.size], None)
        tank = Tank(problem.battery, problem.grid_budget)
        plan = tank.plan(tank.advance(bare, weights, spans, arrivals, peaks), bare)
        spare = _bits_sent(bare.gains, weights, spans, plan.power) - needed
        if spare >= 0 and time < min(plans, default=np.inf):
            plans.clear()
            plans[time] = plan
        return spare

    count = _first_enough(surplus, edges)
    if surplus(edges[count]) < 0:
        raise never_sent(problem, surplus(edges[count]) + needed)
    if problem.time != "discrete":
        _close_in(surplus, edges[count - 1], edges[count])
    ((time, plan),) = plans.items()
    power, grid_power = np.zeros(modes.gains.size), np.zeros(problem.size)
    power[: plan.power.size] = plan.power
    grid_power[: epochs_by(problem, time)] = plan.grid_power
    solves = surplus.cache_info().misses
    return modes.allocation(power, grid_power=grid_power, time=float(time), iterations=solves)


def _first_enough(surplus: Callable[[float], float], edges: Array) -> int:
    """The first edge without a shortfall, or else the last edge."""
    low, high = 0, min(_FIRST_EPOCHS, edges.size - 1)
    # Growing the range first keeps the cost in proportion to the answer, not to the horizon.
    while surplus(edges[high]) < 0 and high < edges.size - 1:
        low, high = high, min(8 * high, edges.size - 1)
    widths = [np.inf] * 3
    while high - low > 1 and surplus(edges[high]) >= 0:
        short, spare = -surplus(edges[low]), surplus(edges[high])
        # The bits grow about evenly, so interpolate. Halve when that stops paying.
        share = short / (short + spare) if 2 * (high - low) <= widths[-3] else 0.5
        widths.append(high - low)
        middle = min(max(low + round(share * (high - low)), low + 1), high - 1)
        low, high = (middle, high) if surplus(edges[middle]) < 0 else (low, middle)
    return high


def _close_in(surplus: Callable[[float], float], early: float, late: float) -> None:
    """Evaluate `surplus` until its root is bracketed to rounding."""
    # Imported here because it is slow to load, and discrete time does not need it.
    from scipy.optimize import brentq

    tolerance = 4 * EPSILON
    root = brentq(
        surplus, early, late, xtol=1e-300, rtol=tolerance, maxiter=_MOST_STEPS, disp=False
    )
    while root < late and surplus(root) < 0:
        root *= 1 + tolerance
        tolerance *= 2
