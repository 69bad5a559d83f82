"""Where a problem lies among those that users run: its SNR, and its size."""

from gwfbench._core.allocation import Allocation
from gwfbench._core.kind import kind_of
from gwfbench._core.problem import Problem
from gwfbench._core.trials import ORDINARY_DB
from gwfbench._evaluation.solve import solve

# On anything larger, a right solver may simply be slow.
_SMALL = {"channel": 64, "rx": 3, "tx": 3, "user": 3}


def lengths(problem: Problem) -> dict[str, int]:
    found = {axis: length for axis in _SMALL if (length := problem._length(axis))}
    return found | {"channel": problem.size}


def is_large(problem: Problem) -> bool:
    return any(length > _SMALL[axis] for axis, length in lengths(problem).items())


def snr_db(problem: Problem, answer: Allocation | None = None) -> float | None:
    return kind_of(problem).snr_db(problem, solve, answer)


def is_extreme(decibels: float | None) -> bool:
    return decibels is None or abs(decibels) > ORDINARY_DB
