from collections.abc import Iterator

import numpy as np

from gwfbench._allocation import Allocation
from gwfbench._problems.completion import Completion
from gwfbench._problems.limits import ROUNDING
from gwfbench._solve import solve
from gwfbench._verify import harvest
from gwfbench._verify.common import Excess, worst


def excesses(problem: Completion, allocation: Allocation) -> Iterator[Excess]:
    time, horizon = problem._objective(allocation), problem._edges[-1]
    yield worst(
        "time",
        max(-time, time - horizon),
        horizon,
        lambda _: f"the time is {time:.10g}, but the epochs run from 0 to {horizon:.10g}",
    )
    sent = 0.0
    if time > 0:
        deadline = problem._until(time)
        used = problem._resized(allocation, deadline.size)
        yield from harvest.excesses(deadline, used)
        sent = deadline._objective(used)
    yield worst(
        "bits",
        problem.bits - sent,
        problem.bits,
        lambda _: (
            f"{sent:.10g} bits are sent by time {time:.10g}, but {problem.bits:.10g} are needed"
        ),
    )


def _too_early(problem: Completion, time: float) -> bool:
    """Whether the throughput bound proves that the bits cannot be sent by `time`."""
    return time <= 0 or harvest.bound(problem._until(time)) < problem.bits


def bound(problem: Completion) -> float:
    """Step back from the time that `exact` claims until an earlier one is ruled out."""
    claimed = solve(problem).objective
    if problem.time == "discrete":
        count = problem._epochs_by(claimed)
        while count > 0 and not _too_early(problem, problem._edges[count - 1]):
            count -= 1
        return problem._edges[count]
    earlier = claimed * (1 - np.geomspace(ROUNDING / 10, 1, 29))
    return next(time for time in earlier if _too_early(problem, time))


def proved_infeasible(problem: Completion) -> bool:
    return _too_early(problem, problem._edges[-1])
