"""The judge of a kind whose dual bound is written out. See docs/verification.md."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from gwfbench._errors import GwfbenchError, Infeasible
from gwfbench._judging.bounds import Bound
from gwfbench._judging.excess import Assessment
from gwfbench._protocol.allocation import Allocation
from gwfbench._protocol.kind import Solve, kind_of
from gwfbench._protocol.problem import Problem
from gwfbench._protocol.verdict import Verdict


@dataclass(frozen=True)
class DualJudge:
    """dual: the bound, from multipliers that it reads off `solve`.
    assess: the answer's excesses and objective, given the bound and the tolerance.
    out_of_reach: a proof of infeasibility, where that does not show at a glance.
    origin: the part of the objective that no answer can change. Gaps are measured from it.
    """

    dual: Callable[[Any, Solve], Bound]
    assess: Callable[[Any, Allocation, Bound, float], Assessment]
    out_of_reach: Callable[[Any, Solve], bool] = lambda problem, solve: False
    origin: Callable[[Any], float] = lambda problem: 0.0

    def verdict(
        self, problem: Problem, allocation: Allocation, tolerance: float, solve: Solve
    ) -> Verdict:
        bound = self._bound(problem, solve)
        found = self.assess(problem, allocation, bound, tolerance)
        return _verdict(problem, found, bound, tolerance, self.origin(problem))

    def bound(self, problem: Problem, solve: Solve) -> float:
        return self._bound(problem, solve).value + self.origin(problem)

    def proves_infeasible(self, problem: Problem, solve: Solve) -> bool:
        try:
            kind_of(problem).check_feasible(problem)
        except Infeasible:
            return True
        with suppress(GwfbenchError):
            return bool(self.out_of_reach(problem, solve))
        return False

    def _bound(self, problem: Problem, solve: Solve) -> Bound:
        kind = kind_of(problem)
        try:
            kind.check_feasible(problem)
            bound = self.dual(problem, solve)
        except GwfbenchError as error:
            if self.proves_infeasible(problem, solve):
                return Bound(kind.worst, lack=f"the problem is infeasible: {error}")
            return Bound(-kind.worst, lack=f"the bound needs exact's multipliers, and {error}")
        if math.isnan(bound.value):
            return Bound(-kind.worst, lack="the bound is beyond float64")
        return bound


def _verdict(
    problem: Problem, found: Assessment, bound: Bound, tolerance: float, origin: float
) -> Verdict:
    rounding, excess = bound.rounding + found.rounding, max(found.form, found.excess)
    objective, best = found.objective + origin, bound.value + origin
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
                f"within the limits it is {found.earned + origin:.10g}, "
                f"but the bound is {best:.10g}: a gap of {gap:.3g}"
            )
    return Verdict(
        not constraint, not reason, excess.amount, objective, best, gap, constraint, reason
    )


def _is_better(problem: Problem, objective: float, other: float) -> bool:
    return objective > other if kind_of(problem).maximises else objective < other


def _relative_gap(objective: float, bound: float, rounding: float) -> float:
    if not math.isfinite(bound - objective + rounding):
        return math.inf
    if (distance := abs(bound - objective) - rounding) <= 0:
        return 0.0
    return distance / abs(bound) if bound else math.inf
