"""Handing an answer to its kind's judge. See docs/verification.md."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, overload

import numpy as np

from gwfbench._core.allocation import Allocation, Array
from gwfbench._core.answers import NotFinite
from gwfbench._core.batch import Batch, naming_entry
from gwfbench._core.batch_answers import copy_of, entries_of
from gwfbench._core.batch_verdict import BatchVerdict, Deferred, Verdicts
from gwfbench._core.judging.batched import Reference
from gwfbench._core.judging.dual import DualJudge
from gwfbench._core.kind import kind_of, worst_of
from gwfbench._core.precision import MOST_ERROR, precision_of
from gwfbench._core.problem import Problem
from gwfbench._core.tensors import without_tensors
from gwfbench._core.verdict import TOLERANCE, Verdict
from gwfbench._evaluation.solve import at_once, require_problem, solve
from gwfbench._solvers import resolve
from gwfbench._solvers.calls.batches import plain_answers
from gwfbench._utils.errors import InvalidProblem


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
        return _verify_batch(problem, plain_answers(answer), tolerance)
    require_problem(problem)
    answer = answer if isinstance(answer, Allocation) else without_tensors(answer)
    return verdict_on(problem, answer, tolerance, answer)


@np.errstate(all="ignore")
def verdict_on(problem: Problem, answer: Any, tolerance: float, source: Any) -> Verdict:
    """`source` is the answer as the solver returned it, before any conversion to float64."""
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
    verdict = kind.judge.verdict(problem, allocation, tolerance, solve)
    return verdict if verdict.optimal else _with_precision_note(verdict, problem, answer, source)


def _with_precision_note(verdict: Verdict, problem: Problem, answer: Any, source: Any) -> Verdict:
    """If an answer fails only by its low precision, name a tolerance that it passes."""
    error = max(verdict.gap, verdict.violation) if verdict.feasible else verdict.violation
    if not (
        error <= MOST_ERROR
        and (precision := precision_of(source))
        and error <= precision.most_error
    ):
        return verdict
    lowest = math.ceil(math.log10(max(error, precision.epsilon)))
    for exponent in range(lowest, math.ceil(math.log10(precision.most_error)) + 1):
        fitting = float(f"1e{exponent}")
        again = verdict_on(problem, answer, fitting, source=None)
        if again.optimal and again.gap <= precision.most_error:
            note = (
                f"the answer is {precision.name}, whose rounding errors can explain this: "
                f"it passes at a tolerance of {fitting:g}"
            )
            return replace(verdict, reason=f"{verdict.reason}; {note}")
    return verdict


def batch_verdict_on(batch: Batch, answers: Any, tolerance: float) -> BatchVerdict:
    kind = kind_of(batch)

    def prices() -> dict[str, Array]:
        best = at_once(batch, resolve(kind.reference_solver))
        return Reference(best, len(batch)) if best else {}

    if not kind.batched:
        return BatchVerdict.nothing(len(batch))
    with np.errstate(all="ignore"):
        return kind.batched.verdict(batch, answers, tolerance, prices)


def _verdict_on_entry(batch: Batch, answers: Any, tolerance: float, index: int) -> Verdict:
    with naming_entry(index):
        answer = entries_of(answers, len(batch))(index)
        source = answers if isinstance(answers, Allocation) else answer
        return verdict_on(batch[index], answer, tolerance, source)


def _verify_batch(batch: Batch, answers: Any, tolerance: float) -> Verdicts:
    if not isinstance(answers, Allocation | list | tuple | np.ndarray):
        answers = np.asanyarray(answers)
    entries_of(answers, len(batch))
    figures = batch_verdict_on(batch, answers, tolerance)
    is_open = np.isnan(figures.violation)
    others = {
        index: _verdict_on_entry(batch, answers, tolerance, index)
        for index in np.flatnonzero(is_open).tolist()
    }
    # Only the single judge names a broken constraint, or a tolerance that float32 can meet.
    is_deferred = np.isnan(figures.gap) & ~is_open
    if (is_short := figures.gap > tolerance).any() and (precision := precision_of(answers)):
        is_deferred |= is_short & (figures.gap <= precision.most_error)
    if not is_deferred.any():
        return Verdicts(figures, tolerance, others)
    # The caller may overwrite the answers before it reads a reason.
    judge = partial(_verdict_on_entry, batch, copy_of(answers), tolerance)
    return Verdicts(figures, tolerance, others, Deferred(is_deferred, judge))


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
