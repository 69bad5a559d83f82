import numpy as np

from gwfbench._allocation import Allocation
from gwfbench._problems.completion import Completion, InferredTime
from gwfbench._problems.limits import ROUNDING
from gwfbench._solve import solve
from gwfbench._verify import harvest
from gwfbench._verify.common import Bound
from gwfbench._verify.excess import Assessment, short_of, worst


def _time_of(problem: Completion, allocation: Allocation, least: float, tolerance: float) -> float:
    """The answer's own time, or else the nearest to `least` at which it has sent the bits."""
    time = problem._objective(allocation)
    if isinstance(allocation.time, InferredTime) and time > least:
        # A hair less than the tolerance, lest rounding leave the bits just outside it.
        return min(time, max(least, problem._time_taken(allocation, 0.999 * tolerance)))
    return time


def assess(
    problem: Completion, allocation: Allocation, bound: Bound, tolerance: float
) -> Assessment:
    time, horizon = _time_of(problem, allocation, bound.value, tolerance), problem._edges[-1]
    outside = worst(
        "time",
        max(-time, time - horizon),
        abs(time),
        lambda _: f"the time is {time:.10g}, but the epochs run from 0 to {horizon:.10g}",
    )
    # What follows the end carries no bits, but it must be feasible like the rest.
    weights, spans = problem._cut_at(time)
    epochs = problem._as_harvest(
        np.pad(weights, (0, problem.size - weights.size)),
        np.concatenate([spans, problem.durations[spans.size :]]),
    )
    form, excess, cut = harvest.supplied(epochs, allocation, tolerance)
    sent = epochs._objective(cut if excess.amount <= tolerance else allocation)
    short = short_of(
        "bits",
        sent,
        problem.bits,
        lambda _: (
            f"{sent:.10g} bits are sent by time {time:.10g}, but {problem.bits:.10g} are needed"
        ),
    )
    return Assessment(form, max(outside, excess, short), time, time)


def _too_early(problem: Completion, time: float) -> bool:
    """Whether the throughput bound proves that the bits cannot be sent by `time`."""
    return time <= 0 or harvest.bound(problem._until(time)).value < problem.bits


def bound(problem: Completion) -> Bound:
    """Step back from the time that `exact` claims until an earlier one is ruled out."""
    claimed = solve(problem).objective
    if problem.time == "discrete":
        count = problem._epochs_by(claimed)
        while count > 0 and not _too_early(problem, problem._edges[count - 1]):
            count -= 1
        return Bound(float(problem._edges[count]))
    earlier = claimed * (1 - np.geomspace(ROUNDING / 10, 1, 29))
    return Bound(next(time for time in earlier.tolist() if _too_early(problem, time)))


def proved_infeasible(problem: Completion) -> bool:
    return _too_early(problem, problem._edges[-1])
