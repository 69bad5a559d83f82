"""Handing an answer to its kind's judge. See docs/verification.md."""

import math
from typing import Any, overload

import numpy as np

from gwfbench._errors import InvalidProblem
from gwfbench._judging.dual import DualJudge
from gwfbench._protocol.allocation import Array
from gwfbench._protocol.answers import NotFinite
from gwfbench._protocol.batch import Batch, naming_entry
from gwfbench._protocol.batch_answers import entries_of, hints_of
from gwfbench._protocol.batch_verdict import Settled, Verdicts
from gwfbench._protocol.kind import kind_of, worst_of
from gwfbench._protocol.problem import Problem
from gwfbench._protocol.verdict import TOLERANCE, Verdict
from gwfbench._solve import at_once, require_problem, solve
from gwfbench._solvers import resolve


@overload
def verify(problem: Problem, answer: Any, *, tolerance: float = ...) -> Verdict: ...
@overload
def verify(problem: Batch, answer: Any, *, tolerance: float = ...) -> Verdicts: ...
def verify(problem: Problem | Batch, answer: Any, *, tolerance: float = TOLERANCE) -> Any:
    """Judge a solution, an allocation or a bare array of powers.

    `tolerance` applies to the violation and to the gap. An answer of the wrong shape raises
    InvalidProblem. A batch gets arrays of figures, which are true when all are optimal.
    """
    check_tolerance(tolerance)
    if isinstance(problem, Batch):
        return _verify_batch(problem, answer, tolerance)
    require_problem(problem)
    return _verify_one(problem, answer, tolerance)


@np.errstate(all="ignore")
def _verify_one(problem: Problem, answer: Any, tolerance: float) -> Verdict:
    kind = kind_of(problem)
    try:
        allocation = kind.read(problem, answer)
    except NotFinite as error:
        if isinstance(kind.judge, DualJudge):
            best, bound = kind.judge.bracket(problem, solve)
        else:
            best, bound = math.nan, dual_bound(problem)
        figures = math.inf, worst_of(problem), bound, math.inf
        return Verdict(False, False, *figures, "finite", str(error), best=best)
    return kind.judge.verdict(problem, allocation, tolerance, solve)


def settled_at_once(batch: Batch, answers: Any, tolerance: float) -> Settled:
    kind = kind_of(batch)

    def prices() -> dict[str, Array]:
        best = at_once(batch, resolve(kind.default_solver))
        return hints_of(best, len(batch)) if best else {}

    if not kind.batched:
        return Settled.nothing(len(batch))
    with np.errstate(all="ignore"):
        return kind.batched.settled(batch, answers, tolerance, prices)


def _verify_batch(batch: Batch, answers: Any, tolerance: float) -> Verdicts:
    answer_to = entries_of(answers, len(batch))
    settled, others = settled_at_once(batch, answers, tolerance), {}
    for index in np.flatnonzero(np.isnan(settled.gap)).tolist():
        with naming_entry(index):
            others[index] = verify(batch[index], answer_to(index), tolerance=tolerance)
    return Verdicts(settled, tolerance, others)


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
