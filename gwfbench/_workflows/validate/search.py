"""Trying a variant, and keeping the smallest example of each sort of failure."""

import time
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gwfbench._core.kind import kind_of
from gwfbench._core.problem import Problem
from gwfbench._core.trials import Trial
from gwfbench._evaluation.kind_calls import KindCalls
from gwfbench._evaluation.pipeline import evaluate
from gwfbench._evaluation.results import UNSETTLED, WRONG, Result
from gwfbench._evaluation.settings import Settings
from gwfbench._evaluation.workers.pool import WorkerPool
from gwfbench._solvers.spec import SolverSpec, spec_of
from gwfbench._workflows.validate.coverage import Coverage
from gwfbench._workflows.validate.scale import is_extreme, is_large, lengths, snr_db
from gwfbench._workflows.validate.shrink import bulk, shrink

TOO_LARGE, INFEASIBLE = "too large for it", "skipped as infeasible"

# A hang or a crash costs seconds, where a wrong answer costs a millisecond.
_COSTLY = ("timeout", "crashed")
_MOST_COSTLY = 3
_SHRINK_EFFORT, _COSTLY_EFFORT, _SHRINK_SECONDS = 1500, 400, 30
# The first limit is on problems no larger than the next one, and the second on all.
_MOST_SMALLER_STALLS, _MOST_STALLS = 2, 6
_REMEMBERED = 1000


@dataclass(frozen=True)
class Finding:
    """extreme: the fault was seen only beyond the ordinary SNRs.
    idle: there is nothing to spend, which makes a less convincing example.
    after: the problems that a new process must solve first, for this one to fail.
    repeatable: whether it failed again in a new process.
    """

    source: str
    problem: Problem
    result: Result
    extreme: bool
    idle: bool
    after: tuple[Problem, ...] = ()
    repeatable: bool = True


class Search:
    """`stalls` holds the large problems on which the variant ran out of time or memory."""

    def __init__(self, pool: WorkerPool, solver: SolverSpec, settings: Settings) -> None:
        self._pool, self._solver, self._settings = pool, solver, settings
        self._calls = KindCalls(pool, settings)
        self._smallest: dict[str, Finding] = {}
        self._costly = Counter[bool]()
        self._history = deque[Problem](maxlen=_REMEMBERED)
        self.statuses = Counter[str]()
        self.faults = Counter[str]()
        self.stalls: list[tuple[Problem, Result]] = []
        self.coverage = Coverage()
        self.refusal = self.doubt = ""

    def attempt(self, problem: Problem, solver: str | None = None) -> Result:
        """The variant's result, or that of a named solver, which gets the usual time."""
        if solver:
            settings = replace(self._settings, timeout=Settings.timeout)
            return evaluate(self._pool, spec_of(solver), [problem], settings)[0]
        return evaluate(self._pool, self._solver, [problem], self._settings)[0]

    def run(self, trial: Trial) -> None:
        problem, decibels = trial.problem, snr_db(trial.problem)
        if max(self._costly[False], self._costly[is_extreme(decibels)]) >= _MOST_COSTLY:
            self.statuses["skipped"] += 1
            return
        if is_large(problem) and self._would_stall(problem):
            self.statuses[TOO_LARGE] += 1
            return
        result = self.attempt(problem)
        if is_large(problem) and result.fault in ("timeout", "memory"):
            self.statuses[TOO_LARGE] += 1
            self.stalls.append((problem, result))
            return
        if (result := self._on_feasible(problem, result)).status == "infeasible":
            self.statuses[INFEASIBLE] += 1
            return
        self.statuses[result.status] += 1
        self._costly[is_extreme(decibels)] += result.status in _COSTLY
        if result.status == "unsupported":
            self.refusal = self.refusal or result.reason
        elif result.status == "undecided":
            self.doubt = self.doubt or result.reason
        elif result.status in WRONG:
            self._keep(trial, result, idle=decibels == -np.inf)
        else:
            self.coverage.add(trial, decibels if kind_of(problem).channel_fields else trial.snr_db)
        if result.status in _COSTLY:
            self._history.clear()
        else:
            self._history.append(problem)

    def _on_feasible(self, problem: Problem, result: Result) -> Result:
        """A failure counts only where some answer is known to be feasible."""
        if result.status not in UNSETTLED or result.status == "suboptimal":
            return result
        if (is_feasible := self._calls.is_feasible(problem)) is None and result.status in WRONG:
            return Result("undecided", f"{result.reason}, but no feasible answer was found")
        return Result("infeasible") if is_feasible is False else result

    def _would_stall(self, problem: Problem) -> bool:
        smaller = [
            all(length <= problem._length(axis) for axis, length in lengths(other).items())
            for other, _ in self.stalls
        ]
        return sum(smaller) >= _MOST_SMALLER_STALLS or len(smaller) >= _MOST_STALLS

    def _keep(self, trial: Trial, result: Result, *, idle: bool) -> None:
        self.faults[result.fault] += 1
        extreme = is_extreme(snr_db(trial.problem, result.allocation))
        found = Finding(trial.source, trial.problem, result, extreme, idle, tuple(self._history))
        self._smallest[result.fault] = min(
            self._smallest.get(result.fault, found), found, key=_rank
        )

    def findings(self) -> list[Finding]:
        return sorted(map(self._repeatable, self._smallest.values()), key=_rank)

    def _repeatable(self, finding: Finding) -> Finding:
        """The simplest form of the finding that fails in a new process, as its replay must."""
        shrunk = replace(self._shrunk(finding), after=())
        if finding.result.fault == "timeout":
            return shrunk
        others = (replace(finding, after=after) for after in _lead_ups(finding))
        for candidate in (shrunk, *others):
            self._pool.worker_for(self._solver, kind_of(finding.problem), self._settings).restart()
            *_, result = map(self.attempt, (*candidate.after, candidate.problem))
            if result.fault == finding.result.fault:
                return replace(candidate, result=result)
        return replace(finding, after=(), repeatable=False)

    def _shrunk(self, finding: Finding) -> Finding:
        effort, deadline = _SHRINK_EFFORT, time.monotonic() + _SHRINK_SECONDS
        least_error = min(_error(finding.result), 10 * self._settings.tolerance)

        def still_fails(problem: Problem) -> bool | None:
            nonlocal effort, finding
            if effort <= 0 or time.monotonic() > deadline:
                return None
            decibels = snr_db(problem)
            if decibels is None or is_extreme(decibels) > (finding.extreme or finding.idle):
                return False
            if not self._calls.takes(problem):
                return False
            result = self.attempt(problem)
            effort -= _COSTLY_EFFORT if result.status in _COSTLY else 1
            fails = (
                result.fault == finding.result.fault
                # An example at the very edge of the tolerance would convince nobody.
                and _error(result) >= least_error
                and is_extreme(snr_db(problem, result.allocation)) == finding.extreme
                and self._on_feasible(problem, result) is result
            )
            if fails:
                finding = replace(finding, problem=problem, result=result)
            return fails

        shrink(finding.problem, still_fails)
        return finding


def _lead_ups(finding: Finding) -> Iterator[tuple[Problem, ...]]:
    """The calls that may have left the variant in a bad state, likeliest first."""
    earlier = finding.after
    alike = [
        other for other in earlier if np.array_equal(*map(_first_field, (other, finding.problem)))
    ]
    yield from dict.fromkeys([(), earlier[-1:], tuple(alike[:1]), earlier[:1], earlier])


def _first_field(problem: Problem) -> Any:
    """The channels, as a rule."""
    return next(iter(problem._given().values()))


def _error(result: Result) -> float:
    verdict = result.verdict
    return float("inf") if verdict is None else float(np.fmax(verdict.gap, verdict.violation))


def _rank(finding: Finding) -> tuple[float, ...]:
    return finding.extreme, finding.idle, *bulk(finding.problem)
