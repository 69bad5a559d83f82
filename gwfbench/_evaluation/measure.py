"""The figures of one row: a judged first call, then timed calls, then a counted one."""

import gc
import math
import time
from typing import Any

import numpy as np

from gwfbench._core.allocation import Allocation
from gwfbench._core.problem import Problem
from gwfbench._evaluation.attempt import Outcome, attempt, close_figures, from_exception, from_loss
from gwfbench._evaluation.entrants import Reference, warmed, worker_for
from gwfbench._evaluation.settings import Settings
from gwfbench._evaluation.workers.guard import GUARD
from gwfbench._evaluation.workers.pool import Sandbox
from gwfbench._evaluation.workers.worker import Worker
from gwfbench._solvers.calls.octave.call import OctaveCall
from gwfbench._solvers.counting import count
from gwfbench._solvers.counting.tally import Uncountable
from gwfbench._solvers.loading import Solver
from gwfbench._utils.errors import SolverFailed, Unsupported

Figures = dict[str, Any]

# A sample loops over short calls for this long. Slow solvers get fewer samples.
_SAMPLE_SECONDS = 2e-3
_PATIENCE_SECONDS = 1.0
_MOST_TRACE_POINTS = 200


def outcome_figures(outcome: Outcome) -> Figures:
    figures: Figures = {"status": outcome.status, "reason": outcome.reason, "doubt": outcome.doubt}
    if outcome.verdict is not None and outcome.allocation:
        answer = outcome.allocation
        names = ("objective", "bound", "gap", "violation")
        figures |= {name: float(getattr(outcome.verdict, name)) for name in names}
        figures |= {"claimed": bool(answer.converged), "attempts": "; ".join(answer.attempts)}
        figures["iterations"] = None if answer.iterations is None else int(answer.iterations)
        figures["trace"] = _trace(answer, outcome.verdict.bound)
    return figures


def _trace(answer: Allocation, bound: float) -> list[float] | None:
    """The distance from the bound at each iteration, or else the solver's own gap."""
    gaps = answer.trace_gaps
    if answer.trace is not None and 0 < abs(bound) < math.inf:
        gaps = np.abs(np.asarray(answer.trace, float) / bound - 1)
    return None if gaps is None else [float(f"{gap:.2g}") for gap in gaps[:_MOST_TRACE_POINTS]]


def _sample(solver: Solver, problem: Problem, calls: int, settings: Settings) -> tuple[float, Any]:
    function, answer = solver.ready_for(problem), None
    if isinstance(function, OctaveCall):
        with GUARD.limiting(settings):
            return function.timed(problem, calls)
    gc.disable()
    try:
        with np.errstate(all="ignore"), GUARD.limiting(settings):
            started = time.perf_counter()
            for _ in range(calls):
                answer = function(problem)
            return (time.perf_counter() - started) / calls, answer
    finally:
        gc.enable()
        close_figures()


def _timed(solver: Solver, problem: Problem, settings: Settings) -> Figures:
    seconds, answer = _sample(solver, problem, 1, settings)
    calls = math.ceil(_SAMPLE_SECONDS / max(seconds, 1e-7))
    samples = [(seconds, answer)] if calls == 1 else []
    while len(samples) < settings.repeats and len(samples) * seconds * calls < _PATIENCE_SECONDS:
        samples.append(_sample(solver, problem, calls, settings))
    low, median, high = np.quantile([seconds for seconds, _ in samples], [0.25, 0.5, 0.75]).tolist()
    figures = {"seconds": median, "seconds_spread": high - low, "samples": len(samples)}
    for name in ("build_seconds", "solve_seconds"):
        parts: list[Any] = [getattr(answer, name, None) for _, answer in samples]
        figures[name] = None if None in parts else float(np.median(parts))
    return figures


def _judge_and_time(reference: Reference, problem: Problem, settings: Settings) -> Figures:
    solver = warmed(reference, problem)
    outcome = attempt(solver, problem, settings)
    try:
        figures = outcome_figures(outcome)
        return (
            figures | _timed(solver, problem, settings) if outcome.verdict is not None else figures
        )
    except (Exception, SystemExit) as error:
        figures = outcome_figures(from_exception(error, problem, settings))
        return figures | {"reason": f"after its first answer, {figures['reason']}"}


def _counted(reference: Reference, problem: Problem, settings: Settings) -> Figures:
    try:
        with GUARD.limiting(settings):
            tally = count(warmed(reference, problem), problem)
    except Uncountable as error:
        return {"count_note": str(error)}
    return {"operations": tally.operations, **tally.counts}


def measure(
    sandbox: Sandbox, reference: Reference, problem: Problem, settings: Settings
) -> Figures:
    worker = worker_for(reference, sandbox, problem)
    return _measured(worker, reference, problem, settings) | {"reads": worker.reads()}


def _measured(
    worker: Worker, reference: Reference, problem: Problem, settings: Settings
) -> Figures:
    most = settings.timeout * (settings.repeats + 2)
    try:
        figures = worker.call(most, _judge_and_time, reference, problem, settings)
    except (SolverFailed, Unsupported) as error:
        return outcome_figures(from_loss(error))
    if figures["status"] == "crashed":
        worker.restart()
    if "seconds" in figures and settings.count_operations:
        try:
            figures |= worker.call(2 * settings.timeout, _counted, reference, problem, settings)
        except SolverFailed as error:
            figures |= {"count_note": f"while it was counted, it {error}", "count_stopped": True}
    return figures
