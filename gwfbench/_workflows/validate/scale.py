"""Where a problem lies among those that users run: its SNR, and its size."""

from typing import Any

import numpy as np

from gwfbench._core.allocation import Allocation
from gwfbench._core.kind import kind_of
from gwfbench._core.problem import Problem
from gwfbench._evaluation.solve import solve
from gwfbench._utils.errors import GwfbenchError

ORDINARY_DB = 60
# On anything larger, a right solver may simply be slow.
_SMALL = {"channel": 64, "rx": 3, "tx": 3, "user": 3}


def lengths(problem: Problem) -> dict[str, int]:
    found = {axis: length for axis in _SMALL if (length := problem._length(axis))}
    return found | {"channel": problem.size}


def is_large(problem: Problem) -> bool:
    return any(length > _SMALL[axis] for axis, length in lengths(problem).items())


def _decibels(problem: Any, power: float) -> float:
    gains = np.abs(problem.channels) ** 2 if problem.gains is None else problem.gains
    live = np.any(gains.T * getattr(problem, "weights", 1))
    with np.errstate(all="ignore"):
        return float(10 * np.log10(gains.mean() * power * live))


def snr_db(problem: Any, answer: Allocation | None = None) -> float | None:
    """The mean gain times the mean power, in dB. None if `exact` has no answer.

    Where it is best to spend nothing, the power is the answer's own. So a trace of rounding is
    extreme, and a limit of zero that was taken for no limit is not.
    """
    if kind_of(problem).user_code:
        # We cannot tell its SNR, and all that its `sample` gives is ordinary.
        return 0.0
    try:
        power = solve(problem).power.mean()
    except GwfbenchError:
        return None
    if power == 0 and answer is not None:
        return min(_decibels(problem, np.abs(answer.power).max()), ORDINARY_DB)
    if (budget := getattr(problem, "budget", None)) is not None and budget < np.inf:
        power = budget / problem.size
    elif power == 0 and hasattr(problem, "arrivals"):
        power = problem.arrivals.sum() / problem.durations.sum()
    return _decibels(problem, power)


def is_extreme(decibels: float | None) -> bool:
    return decibels is None or abs(decibels) > ORDINARY_DB
