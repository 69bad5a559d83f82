"""The judge's compiled pass over completion times. It shares no code with a solver.

It follows `judge.py` and `problem.py`, and gives NaN wherever those would have to look closer.
"""

from typing import Any

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.compiling import Indices, Matrix, OutMatrix, Vector, compiled, helper
from gwfbench._core.fields import ROUNDING
from gwfbench._core.judging.bounds import EPSILON
from gwfbench._core.judging.row_sums import row_of
from gwfbench._kinds._channels.problem import LN2
from gwfbench._kinds.harvest.row_kernel import (
    SCRATCH_ROWS,
    Supply,
    most_nats,
    nats_sent,
    supply_violation,
)

_DISCRETE, _CONTINUOUS, _PREPAID = range(3)
TIMINGS = {"discrete": _DISCRETE, "continuous": _CONTINUOUS, "prepaid": _PREPAID}
# The shares by which to step back from a claimed time.
_STEPS = (3e-13, 3e-12, 3e-11, 3e-10)

# The gains, the weights, the durations, the times at which the epochs start and end, the kind of
# time, and the bits.
Task = tuple[Array, Array, Array, Array, int, float]


@helper
def _epochs_by(edges: Array, time: float) -> int:
    count = 0
    while count < edges.size - 1 and edges[count] < time:
        count += 1
    return count


@helper
def _cut_at(task: Task, time: float, own_weights: Array, spans: Array) -> int:
    """Write the weights and durations with a deadline at `time`. Returns the count of epochs."""
    _, weights, durations, edges, timing, _ = task
    count = _epochs_by(edges, time)
    for i in range(spans.size):
        own_weights[i], spans[i] = weights[i] if i < count else 0.0, durations[i]
    if count and time < edges[count]:
        used = time - edges[count - 1]
        if timing == _PREPAID:
            own_weights[count - 1] *= used / spans[count - 1]
        else:
            spans[count - 1] = used
    return count


@helper
def _least_time(task: Task, supply: Supply, prices: Any, claimed: float, scratch: Array) -> float:
    """The bound, if the prices rule out a time just before the claimed one."""
    gains, _, _, edges, timing, bits = task
    weights, spans, epochs = scratch[-2], scratch[-1], _epochs_by(edges, claimed)
    if timing == _DISCRETE and epochs == 1:
        return edges[1]
    for step in _STEPS:
        time = edges[epochs - 1] if timing == _DISCRETE else claimed * (1 - step)
        count = _cut_at(task, time, weights, spans)
        nats, terms = most_nats(gains[:count], weights, spans, supply, prices, scratch)
        # Bits that are missed by less than ROUNDING count as sent.
        if nats + 16 * EPSILON * terms < bits * LN2 * (1 - ROUNDING):
            return edges[epochs] if timing == _DISCRETE else time
    return np.nan


@helper
def _time_taken(task: Task, power: Array, slack: float) -> float:
    """When these powers have sent all but a share `slack` of the bits. NaN if they never do."""
    gains, weights, durations, edges, timing, bits = task
    needed, sent = bits * (1 - slack), 0.0
    for i in range(power.size):
        more = weights[i] * durations[i] * np.log1p(gains[i] * power[i]) / LN2
        if sent + more >= needed * (1 - ROUNDING):
            if timing == _DISCRETE or sent + more <= needed:
                return edges[i + 1]
            used = (needed * (1 - ROUNDING) - sent) / more * durations[i]
            time = edges[i] + used
            return time if time - edges[i] >= used else np.nextafter(time, np.inf)
        sent += more
    return np.nan


@helper
def _inferred_time(task: Task, power: Array, bound: float, tolerance: float) -> float:
    """The time nearest to the bound at which the bits are through, within the tolerance."""
    time = _time_taken(task, power, 0.0)
    # The bound is itself a step back from the optimum.
    if time > bound * (1 + 2 * _STEPS[0]):
        return min(time, max(bound, _time_taken(task, power, 0.999 * tolerance)))
    return time


@compiled
def judge_rows(
    start: int,
    stop: int,
    gains: Matrix,
    weights: Matrix,
    durations: Matrix,
    arrivals: Matrix,
    peaks: Matrix,
    batteries: Vector,
    budgets: Vector,
    power: Matrix,
    grid: Matrix,
    has_grid: Vector,
    battery_prices: Matrix,
    epoch_prices: Matrix,
    grid_prices: Vector,
    needs: Vector,
    timings: Indices,
    times: Vector,
    has_time: Vector,
    deadlines: Vector,
    tolerance: float,
    out: OutMatrix,
) -> None:
    size = power.shape[1]
    scratch, edges = np.empty((SCRATCH_ROWS + 2, size)), np.zeros(size + 1)
    own_weights, spans = scratch[-2], scratch[-1]
    for row in range(start, stop):
        g, lengths = row_of(gains, row), row_of(durations, row)
        bits, timing, claimed = row_of(needs, row), row_of(timings, row), row_of(deadlines, row)
        for i in range(size):
            edges[i + 1] = edges[i] + lengths[i]
        task = g, row_of(weights, row), lengths, edges, timing, bits
        battery, budget = row_of(batteries, row), row_of(budgets, row)
        supply = row_of(arrivals, row), row_of(peaks, row), battery, budget
        prices = row_of(battery_prices, row), row_of(epoch_prices, row), row_of(grid_prices, row)
        bound = np.nan
        if 0 < claimed <= edges[-1]:
            bound = _least_time(task, supply, prices, claimed, scratch)
        time = times[row] if has_time[row] else _inferred_time(task, power[row], bound, tolerance)
        if not (bits > 0 and 0 < time <= edges[-1]):
            continue
        if timing == _DISCRETE and has_time[row]:
            time = edges[_epochs_by(edges, time * (1 - ROUNDING))]
        _cut_at(task, time, own_weights, spans)
        excess = supply_violation(supply, spans, power[row], grid[row], has_grid[row] > 0, scratch)
        sent = nats_sent(g, own_weights, spans, power[row], scratch[0])[0] / LN2
        if excess + sent < np.inf:
            out[0, row] = max(excess, (bits - sent) / bits)
            out[1, row], out[2, row], out[3, row] = time, time, bound
