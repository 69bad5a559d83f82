"""The least completion time: a search over throughput problems, which grow with the deadline."""

from typing import Any

import numpy as np

from gwfbench import Allocation, Completion
from gwfbench._kit import (
    ROUNDING,
    Array,
    Batch,
    Indices,
    Matrix,
    OutMatrix,
    OutVector,
    Vector,
    helper,
    inlined,
    kernel,
    quick_allocation,
)
from gwfbench._solver_math.completion import never_sent
from gwfsolvers._arithmetic import EPSILON, LN2, two_sum
from gwfsolvers._eigenmodes import modes_of
from gwfsolvers._exact.harvest import SCRATCH_ROWS, plan_epochs, planned, write_prices
from gwfsolvers._kernels.vector import row_of

_FIRST_EPOCHS = 256
_MOST_STEPS = 400
_DISCRETE, _CONTINUOUS, _PREPAID = range(3)
_TIMES = {"discrete": _DISCRETE, "continuous": _CONTINUOUS, "prepaid": _PREPAID}


@helper
def _bits_sent(gains: Array, weights: Array, durations: Array, power: Array) -> float:
    modes = gains.size // weights.size
    total = error = 0.0
    for epoch in range(weights.size):
        nats = 0.0
        for mode in range(epoch * modes, (epoch + 1) * modes):
            if power[mode] > 0:
                nats += np.log1p(gains[mode] * power[mode])
        total, lost = two_sum(total, weights[epoch] * durations[epoch] * nats)
        error += lost
    return (total + error) / LN2


@inlined
def _plan(task: Any, count: int, used: float) -> tuple[Array, Array, float]:
    """The best powers of `count` epochs, five rows over those epochs, and the grid's level.

    The last epoch is cut short if `used` is less than its length. The rows are the two levels of
    `read_plan`, the weights, the durations and the grid's powers.
    """
    gains, weights, durations, arrivals, peaks, battery, budget, _, timing = task
    size = gains.size // weights.size * count
    power, rows = np.empty(size, gains.dtype), np.empty((5, count), gains.dtype)
    own_weights, spans, grid = rows[2], rows[3], rows[4]
    for epoch in range(count):
        own_weights[epoch], spans[epoch] = weights[epoch], durations[epoch]
    if used < spans[-1] and timing == _PREPAID:
        own_weights[-1] *= used / spans[-1]
    elif used < spans[-1]:
        spans[-1] = used
    own, scratch = gains[:size], np.empty((SCRATCH_ROWS, size + 1), gains.dtype)
    level = plan_epochs(
        own, own_weights, spans, arrivals[:count], peaks[:count], battery, budget,
        power, grid, rows, scratch,
    )  # fmt: skip
    return power, rows, level


@helper
def _surplus(task: Any, count: int, used: float, kept_power: Array, kept_grid: Array) -> float:
    """The bits that `_plan` sends, less those needed. A plan that is enough is kept."""
    power, rows, _ = _plan(task, count, used)
    size, grid = power.size, rows[4]
    spare = _bits_sent(task[0][:size], rows[2], rows[3], power) - task[7]
    if spare >= 0:
        for mode in range(kept_power.size):
            kept_power[mode] = power[mode] if mode < size else 0.0
        for epoch in range(kept_grid.size):
            kept_grid[epoch] = grid[epoch] if epoch < count else 0.0
    return spare


@helper
def _first_enough(task: Any, power: Array, grid: Array) -> tuple[int, float, float, int]:
    """The fewest epochs that are enough, or else all; the surplus of one fewer and of those; and
    the count of plans made.
    """
    low, short, whole = 0, -task[7], np.float64(np.inf)
    high, plans = min(_FIRST_EPOCHS, grid.size), 1
    spare = _surplus(task, high, whole, power, grid)
    # Growing the range first keeps the cost in proportion to the answer, not to the horizon.
    while spare < 0 and high < grid.size:
        low, short, high, plans = high, spare, min(8 * high, grid.size), plans + 1
        spare = _surplus(task, high, whole, power, grid)
    oldest = older = old = 4 * grid.size
    while high - low > 1 and spare >= 0:
        # The bits grow about evenly, so interpolate. Halve when that stops paying.
        share = short / (short - spare) if 2 * (high - low) <= oldest else 0.5
        oldest, older, old = older, old, high - low
        middle = min(max(low + int(share * (high - low) + 0.5), low + 1), high - 1)
        found, plans = _surplus(task, middle, whole, power, grid), plans + 1
        if found >= 0:
            high, spare = middle, found
        else:
            low, short = middle, found
    return high, short, spare, plans


@helper
def _close_in(
    task: Any,
    count: int,
    start: float,
    late: float,
    short: float,
    spare: float,
    power: Array,
    grid: Array,
) -> tuple[float, int]:
    """The earliest time in the last epoch, to rounding, and the count of plans made.

    It is false position, with Anderson and Björck's damping of the end that stays.
    """
    early, side, plans = start, 0, 0
    oldest = older = old = np.inf
    while late - early > 4 * EPSILON * late and plans < _MOST_STEPS:
        time = early + (late - early) * (short / (short - spare))
        if not 2 * (late - early) <= oldest or not early <= time <= late:
            # At a low SNR, the bits may go in a sliver of the epoch, so halve its logarithm.
            least = max(early - start, (late - start) / 2**20)
            time = start + np.sqrt(least) * np.sqrt(late - start)
        oldest, older, old = older, old, late - early
        time = min(max(time, early + 2 * EPSILON * time), late - 2 * EPSILON * late)
        if not early < time < late:
            time = early + (late - early) / 2
        found, plans = _surplus(task, count, time - start, power, grid), plans + 1
        if found >= 0:
            short *= (1 - found / spare if found < spare else 0.5) if side > 0 else 1.0
            late, spare, side = time, found, 1
        else:
            spare *= (1 - found / short if found > short else 0.5) if side < 0 else 1.0
            early, short, side = time, found, -1
    return late, plans


@helper
def _least_time(
    gains: Vector,
    weights: Vector,
    durations: Vector,
    arrivals: Vector,
    peaks: Vector,
    battery: float,
    budget: float,
    bits: float,
    timing: int,
    power: OutVector,
    grid: OutVector,
) -> tuple[float, int]:
    """The time and the count of plans made; or else the most bits that can be sent, and 0."""
    needed = bits * (1 - ROUNDING / 4)
    task = gains, weights, durations, arrivals, peaks, battery, budget, needed, timing
    count, short, spare, plans = _first_enough(task, power, grid)
    if not spare >= 0:
        return spare + needed, 0
    start = 0.0
    for epoch in range(count - 1):
        start += durations[epoch]
    time, more = start + durations[count - 1], 0
    if timing != _DISCRETE:
        time, more = _close_in(task, count, start, time, short, spare, power, grid)
    return time, plans + more


_complete = kernel(_least_time)


@kernel
def _complete_rows(
    start: int,
    stop: int,
    gains: Matrix,
    weights: Matrix,
    durations: Matrix,
    arrivals: Matrix,
    peaks: Matrix,
    batteries: Vector,
    budgets: Vector,
    power: OutMatrix,
    grid: OutMatrix,
    battery_prices: OutMatrix,
    epoch_prices: OutMatrix,
    grid_prices: OutVector,
    needs: Vector,
    timings: Indices,
    times: OutVector,
    plan_counts: OutVector,
) -> None:
    """The prices prove that the time is the least. In discrete time, they are of one epoch less."""
    for row in range(start, stop):
        g, w, spans = row_of(gains, row), row_of(weights, row), row_of(durations, row)
        energy, peak, battery = row_of(arrivals, row), row_of(peaks, row), row_of(batteries, row)
        budget, bits, timing = row_of(budgets, row), row_of(needs, row), row_of(timings, row)
        time, plans = _least_time(
            g, w, spans, energy, peak, battery, budget, bits, timing, power[row], grid[row]
        )
        if not (plans and bits > 0):
            continue
        times[row], plan_counts[row] = time, plans
        whole, begin = 0, 0.0
        while whole < spans.size - 1 and begin + spans[whole] < time:
            whole, begin = whole + 1, begin + spans[whole]
        count, used = (whole, np.inf) if timing == _DISCRETE else (whole + 1, time - begin)
        if count:
            task = g, w, spans, energy, peak, battery, budget, bits, timing
            _, levels, level = _plan(task, count, used)
            write_prices(level, levels, budget, row, battery_prices, epoch_prices, grid_prices)


def solve(problem: Completion) -> Allocation:
    if problem.bits == 0:
        return Allocation(np.zeros(problem.size), grid_power=np.zeros(problem.size), time=0.0)
    modes = modes_of(problem)
    gains = modes.gains.ravel()
    power, grid = np.empty(gains.size), np.empty(problem.size)
    epochs = problem.weights, problem.durations, problem.arrivals, problem.grid_peaks
    limits = problem.battery, problem.grid_budget, problem.bits, _TIMES[problem.time]
    found, plans = _complete(gains, *epochs, *limits, power, grid)
    if not plans:
        raise never_sent(problem, found)
    return modes.allocation(power, grid_power=grid, time=found, iterations=plans)


def solve_batch(batch: Batch) -> Allocation | None:
    if "mimo" in batch.features:
        return None
    timings = np.array([_TIMES[word] for word in batch._rows("time").tolist()], np.int64)
    times, plans = np.full(len(batch), np.nan), np.zeros(len(batch))
    fields = planned(batch, _complete_rows, batch._rows("bits"), timings, times, plans)
    fields["power"][np.isnan(times)] = np.nan
    fields["multipliers"]["deadline"] = times.copy()
    return quick_allocation(**fields, time=times, iterations=plans.astype(np.int64))
