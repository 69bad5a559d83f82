"""Judging an answer by its constraints and a dual bound. See docs/verification.md.

The module of each kind gives `bound(problem)`, `assess(problem, allocation, bound, tolerance)` and,
where infeasibility does not show at a glance, `proved_infeasible(problem)`.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from gwfbench._errors import GwfbenchError, Infeasible, InvalidProblem
from gwfbench._problems import stage
from gwfbench._problems.base import Problem
from gwfbench._solve import NotFinite, as_allocation, require_problem
from gwfbench._verify.common import Bound
from gwfbench._verify.excess import Assessment

TOLERANCE = 1e-6


@dataclass(frozen=True)
class Verdict:
    """How good an answer is.

    violation: the worst constraint excess, relative to that constraint's own scale.
    bound: no feasible answer has a better objective.
    gap: |bound - objective| / |bound|. An excess within the tolerance earns nothing toward it.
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
    bound = _bound(problem)
    with np.errstate(all="ignore"):
        try:
            allocation = as_allocation(problem, answer)
        except NotFinite as error:
            figures = math.inf, _worst(problem), bound.value + problem._origin, math.inf
            return Verdict(False, False, *figures, "finite", str(error))
        found = stage(__name__, problem.kind).assess(problem, allocation, bound, tolerance)
    return _verdict(problem, found, bound, tolerance)


def _verdict(problem: Problem, found: Assessment, bound: Bound, tolerance: float) -> Verdict:
    rounding, excess = bound.rounding + found.rounding, max(found.form, found.excess)
    objective, best = found.objective + problem._origin, bound.value + problem._origin
    gap = _relative_gap(found.objective, bound.value, rounding)
    constraint = reason = ""
    if excess.amount > tolerance:
        named = found.form if found.form.amount > tolerance else excess
        constraint, reason = named.constraint, named.describe()
    elif gap > tolerance and _is_better(problem, found.objective, bound.value):
        constraint = excess.constraint if excess.amount else "bound"
        reason = bound.lack or (
            f"the objective is {objective:.10g}, but no feasible answer gets beyond {best:.10g}"
        )
        if excess.amount:
            reason += f"; it breaks a limit by {excess.amount:.3g}: {excess.describe()}"
    elif bound.lack:
        gap, reason = math.inf, f"it is feasible, but cannot be certified: {bound.lack}"
    elif gap > tolerance:
        reason = (
            f"the objective is {objective:.10g}, but the bound is {best:.10g}: a gap of {gap:.3g}"
        )
    elif not _is_better(problem, found.earned, bound.value):
        gap = max(gap, _relative_gap(found.earned, bound.value, rounding))
        if gap > tolerance:
            reason = (
                f"the objective of {objective:.10g} leans on the tolerance ({excess.describe()}); "
                f"within the limits it is {found.earned + problem._origin:.10g}, "
                f"but the bound is {best:.10g}: a gap of {gap:.3g}"
            )
    return Verdict(
        not constraint, not reason, excess.amount, objective, best, gap, constraint, reason
    )


def check_tolerance(tolerance: float) -> None:
    if not 0 <= tolerance < 1:
        raise InvalidProblem(f"tolerance is {tolerance}: it must be at least 0 and below 1")


def _is_better(problem: Problem, objective: float, other: float) -> bool:
    return objective > other if problem._maximises else objective < other


def _relative_gap(objective: float, bound: float, rounding: float) -> float:
    if not math.isfinite(bound - objective + rounding):
        return math.inf
    if (distance := abs(bound - objective) - rounding) <= 0:
        return 0.0
    return distance / abs(bound) if bound else math.inf


def _worst(problem: Problem) -> float:
    return -math.inf if problem._maximises else math.inf


def _bound(problem: Problem) -> Bound:
    try:
        problem._check_feasible()
        with np.errstate(all="ignore"):
            bound: Bound = stage(__name__, problem.kind).bound(problem)
    except GwfbenchError as error:
        if proved_infeasible(problem):
            return Bound(_worst(problem), lack=f"the problem is infeasible: {error}")
        return Bound(-_worst(problem), lack=f"the bound needs exact's multipliers, and {error}")
    if math.isnan(bound.value):
        return Bound(-_worst(problem), lack="the bound is beyond float64")
    return bound


def dual_bound(problem: Problem) -> float:
    """The best objective that any feasible answer could have."""
    return _bound(problem).value + problem._origin


def proved_infeasible(problem: Problem) -> bool:
    """Whether no allocation meets the limits, on evidence and not on a solver's word."""
    try:
        problem._check_feasible()
    except Infeasible:
        return True
    proof = getattr(stage(__name__, problem.kind), "proved_infeasible", None)
    with np.errstate(all="ignore"), suppress(GwfbenchError):
        return bool(proof and proof(problem))
    return False
