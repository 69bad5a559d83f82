"""Judging an answer by its constraints and a dual bound. See docs/verification.md.

The module of each kind gives `excesses(problem, allocation)`, `bound(problem)` and, where
infeasibility does not show at a glance, `proved_infeasible(problem)`.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gwfbench._errors import Infeasible, InvalidProblem
from gwfbench._problems import stage
from gwfbench._problems.base import Problem
from gwfbench._solve import NotFinite, as_allocation, require_problem

TOLERANCE = 1e-6


@dataclass(frozen=True)
class Verdict:
    """How good an answer is.

    violation: the worst constraint excess, relative to that constraint's own scale.
    bound: no feasible answer has a better objective.
    gap: |bound - objective| / |bound|.
    constraint: the name of the broken constraint, when the answer is not feasible.
    reason: what is wrong, in words; empty when the answer is optimal.
    """

    feasible: bool
    optimal: bool
    violation: float
    objective: float
    bound: float
    gap: float
    constraint: str = ""
    reason: str = ""

    def __bool__(self) -> bool:
        """So that `assert verify(...)` can fail."""
        return self.optimal

    @property
    def status(self) -> str:
        """One of "optimal", "suboptimal" and "violates"."""
        return "optimal" if self.optimal else "suboptimal" if self.feasible else "violates"


def verify(problem: Problem, answer: Any, *, tolerance: float = TOLERANCE) -> Verdict:
    """Judge a solution, an allocation or a bare array of powers.

    `tolerance` applies to the violation and to the gap. An answer of the wrong shape raises
    InvalidProblem.
    """
    require_problem(problem)
    check_tolerance(tolerance)
    bound = dual_bound(problem)
    try:
        allocation = as_allocation(problem, answer)
    except NotFinite as error:
        worst = _worst(problem)
        return Verdict(False, False, math.inf, worst, bound, math.inf, "finite", str(error))
    with np.errstate(all="ignore"):
        objective = problem._objective(allocation)
        excess = max(stage(__name__, problem.kind).excesses(problem, allocation))
    gap = relative_gap(objective, bound)
    beats_bound = objective > bound if problem._maximises else objective < bound
    violation = max(excess.amount, 0.0)
    feasible = violation <= tolerance and not (beats_bound and gap > tolerance)
    optimal = feasible and gap <= tolerance
    constraint = reason = ""
    if not feasible:
        constraint, reason = excess.constraint, excess.describe()
    elif not optimal:
        reason = (
            f"the objective is {objective:.10g}, but the bound is {bound:.10g}: a gap of {gap:.3g}"
        )
    return Verdict(feasible, optimal, violation, objective, bound, gap, constraint, reason)


def check_tolerance(tolerance: float) -> None:
    if not 0 <= tolerance < 1:
        raise InvalidProblem(f"tolerance is {tolerance}: it must be at least 0 and below 1")


def relative_gap(objective: float, bound: float) -> float:
    if objective == bound:
        return 0.0
    if bound == 0 or not math.isfinite(bound - objective):
        return math.inf
    return abs(bound - objective) / abs(bound)


def _worst(problem: Problem) -> float:
    return -math.inf if problem._maximises else math.inf


def dual_bound(problem: Problem) -> float:
    """The best objective that any feasible answer could have."""
    try:
        problem._check_feasible()
        with np.errstate(all="ignore"):
            bound = float(stage(__name__, problem.kind).bound(problem))
    except Infeasible:
        return _worst(problem) if proved_infeasible(problem) else -_worst(problem)
    return -_worst(problem) if math.isnan(bound) else bound


def proved_infeasible(problem: Problem) -> bool:
    """Whether no allocation meets the limits, on evidence and not on a solver's word."""
    try:
        problem._check_feasible()
    except Infeasible:
        return True
    proof = getattr(stage(__name__, problem.kind), "proved_infeasible", None)
    with np.errstate(all="ignore"):
        return bool(proof and proof(problem))
