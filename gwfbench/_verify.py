"""Handing an answer to its kind's judge. See docs/verification.md."""

import math
from typing import Any

import numpy as np

from gwfbench._errors import InvalidProblem
from gwfbench._protocol.answers import NotFinite
from gwfbench._protocol.kind import kind_of
from gwfbench._protocol.problem import Problem
from gwfbench._protocol.verdict import TOLERANCE, Verdict
from gwfbench._solve import require_problem, solve


def verify(problem: Problem, answer: Any, *, tolerance: float = TOLERANCE) -> Verdict:
    """Judge a solution, an allocation or a bare array of powers.

    `tolerance` applies to the violation and to the gap. An answer of the wrong shape raises
    InvalidProblem.
    """
    require_problem(problem)
    check_tolerance(tolerance)
    kind = kind_of(problem)
    with np.errstate(all="ignore"):
        try:
            allocation = kind.read(problem, answer)
        except NotFinite as error:
            figures = math.inf, kind.worst, dual_bound(problem), math.inf
            return Verdict(False, False, *figures, "finite", str(error))
        return kind.judge.verdict(problem, allocation, tolerance, solve)


def check_tolerance(tolerance: float) -> None:
    if not 0 <= tolerance < 1:
        raise InvalidProblem(f"tolerance is {tolerance}: it must be at least 0 and below 1")


def dual_bound(problem: Problem) -> float:
    """The best objective that any feasible answer could have."""
    with np.errstate(all="ignore"):
        return kind_of(problem).judge.bound(problem, solve)


def proved_infeasible(problem: Problem) -> bool:
    """Whether no allocation meets the limits, on evidence and not on a solver's word."""
    with np.errstate(all="ignore"):
        return kind_of(problem).judge.proves_infeasible(problem, solve)
