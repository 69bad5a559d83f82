"""One call of a solver, and the judgement of whatever came of it."""

import sys
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gwfbench._core.allocation import Allocation, InferredTime
from gwfbench._core.answers import NotFinite
from gwfbench._core.kind import as_allocation, kind_of
from gwfbench._core.problem import Problem
from gwfbench._core.verdict import Verdict
from gwfbench._evaluation.entrants import Reference, warmed, worker_for
from gwfbench._evaluation.settings import Settings
from gwfbench._evaluation.verify import proved_infeasible, verdict_on
from gwfbench._evaluation.workers.guard import GUARD
from gwfbench._evaluation.workers.pool import Sandbox
from gwfbench._evaluation.workers.worker import SET_UP, WorkerLost
from gwfbench._solvers.loading import Solver
from gwfbench._utils.errors import (
    ForeignFault,
    Infeasible,
    InvalidProblem,
    SolverFailed,
    Unsupported,
    one_line,
)
from gwfbench._utils.places import raised_at

STATUSES = (
    "optimal",
    "suboptimal",
    "violates",
    "undecided",
    "infeasible",
    "unsupported",
    "failed",
    "timeout",
    "crashed",
)
RIGHT = ("optimal", "infeasible")
WRONG = ("suboptimal", "violates", "failed", "timeout", "crashed")
# A user will want to look into each of these.
UNSETTLED = (*WRONG, "undecided")
_WROTE = "wrote to its input: work on a copy, such as problem.gains.copy()"


@dataclass(frozen=True)
class Outcome:
    """fault: the sort of failure, so that like ones can be grouped.
    doubt: why the failure may not be the solver's own.
    """

    status: str
    reason: str = ""
    fault: str = ""
    allocation: Allocation | None = None
    verdict: Verdict | None = None
    doubt: str = ""


def from_exception(error: BaseException, problem: Problem, settings: Settings) -> Outcome:
    where = raised_at(error)
    if isinstance(error, Unsupported):
        doubt = SET_UP if isinstance(error.__cause__, ImportError) else ""
        return Outcome("unsupported", str(error), doubt=doubt)
    if isinstance(error, Infeasible):
        if proved_infeasible(problem):
            return Outcome("infeasible", str(error))
        return Outcome("failed", f"calls it infeasible, without proof: {error}", "false infeasible")
    if isinstance(error, SystemExit):
        return Outcome("crashed", f"called sys.exit({error.code!r}){where}", "exit")
    if isinstance(error, MemoryError):
        reason = f"ran past the memory limit of {settings.memory_mb:,} MB{where}"
        return Outcome("crashed", reason, "memory")
    if "read-only" in str(error) or type(error).__name__ == "FrozenInstanceError":
        return Outcome("failed", _WROTE + where, "write to the input")
    if isinstance(error, ForeignFault):
        return Outcome(error.status, str(error), error.fault)
    if isinstance(error, SolverFailed):
        return Outcome("failed", one_line(error), "gave up")
    doubt = SET_UP if isinstance(error, ImportError | FileNotFoundError) else ""
    reason = f"raised {one_line(error)[:300]}{where}"
    return Outcome("failed", reason, type(error).__name__, doubt=doubt)


def from_loss(error: SolverFailed | Unsupported) -> Outcome:
    if isinstance(error, WorkerLost):
        return Outcome(error.status, str(error), error.status, doubt=error.doubt)
    # It loaded when the run was planned, so it is this worker that lacks something.
    doubt = SET_UP if isinstance(error, Unsupported) else ""
    return Outcome("crashed", str(error), "crashed", doubt=doubt)


def _judged(problem: Problem, answer: Any, tolerance: float) -> Outcome:
    try:
        allocation = as_allocation(problem, answer)
    except InvalidProblem as error:
        fault = "not finite" if isinstance(error, NotFinite) else "wrong shape"
        return Outcome("failed", str(error), fault)
    verdict = verdict_on(problem, allocation, tolerance, answer)
    if isinstance(allocation.time, InferredTime):
        allocation = replace(allocation, time=verdict.objective)
    fault = verdict.constraint or ("gap" if verdict.status == "suboptimal" else "")
    reason = verdict.reason
    if not allocation.converged and not verdict.optimal:
        reason = f"{allocation.message or 'did not converge'}; {reason}"
    return Outcome(verdict.status, reason, fault, allocation, verdict)


def close_figures() -> None:
    """In a worker, those that a solver drew would pile up."""
    if GUARD.is_installed and (pyplot := sys.modules.get("matplotlib.pyplot")):
        pyplot.close("all")


def attempt(solver: Solver, problem: Problem, settings: Settings) -> Outcome:
    if refusal := solver.declaration.refusal(problem):
        return Outcome("unsupported", refusal)
    before = problem._digest(with_code=False)
    try:
        kind_of(problem).check_feasible(problem)
        with np.errstate(all="ignore"), GUARD.limiting(settings):
            answer = solver.ready_for(problem)(problem)
    except (Exception, SystemExit) as error:
        return from_exception(error, problem, settings)
    finally:
        close_figures()
    if problem._digest(with_code=False) != before:
        return Outcome("failed", _WROTE, "write to the input")
    try:
        return _judged(problem, answer, settings.tolerance)
    except Exception as error:
        return Outcome("failed", f"its answer cannot be judged: {one_line(error)}", "unjudged")


def _attempt_reference(reference: Reference, problem: Problem, settings: Settings) -> Outcome:
    return attempt(warmed(reference, problem), problem, settings)


def attempt_in(
    sandbox: Sandbox, reference: Reference, problem: Problem, settings: Settings
) -> Outcome:
    worker = worker_for(reference, sandbox, problem)
    try:
        outcome = worker.call(settings.timeout, _attempt_reference, reference, problem, settings)
    except (SolverFailed, Unsupported) as error:
        return from_loss(error)
    if outcome.status == "crashed":
        worker.restart()
    return outcome
