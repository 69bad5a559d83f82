"""Trying a variant, and keeping the smallest example of each sort of failure."""

import time
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gwfbench._core.kind import kind_of
from gwfbench._core.problem import Problem
from gwfbench._evaluation.attempt import UNSETTLED, WRONG, Outcome, attempt_in
from gwfbench._evaluation.entrants import Entrant, worker_for
from gwfbench._evaluation.host import Host
from gwfbench._evaluation.settings import Settings
from gwfbench._evaluation.workers.pool import Sandbox
from gwfbench._workflows.validate.coverage import Coverage
from gwfbench._workflows.validate.scale import is_extreme, is_large, lengths, snr_db
from gwfbench._workflows.validate.shrink import bulk, shrink
from gwfbench._workflows.validate.trials import Trial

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
    outcome: Outcome
    extreme: bool
    idle: bool
    after: tuple[Problem, ...] = ()
    repeatable: bool = True


class Search:
    """`stalls` holds the large problems on which the variant ran out of time or memory."""

    def __init__(self, sandbox: Sandbox, solver: Entrant, settings: Settings) -> None:
        self._sandbox, self._solver, self._settings = sandbox, solver, settings
        self._host = Host(sandbox, settings)
        self._smallest: dict[str, Finding] = {}
        self._costly = Counter[bool]()
        self._history = deque[Problem](maxlen=_REMEMBERED)
        self.statuses = Counter[str]()
        self.faults = Counter[str]()
        self.stalls: list[tuple[Problem, Outcome]] = []
        self.coverage = Coverage()
        self.refusal = self.doubt = ""

    def attempt(self, problem: Problem, solver: str | None = None) -> Outcome:
        """The variant's outcome, or that of a named solver, which gets the usual time."""
        if solver:
            settings = replace(self._settings, timeout=Settings.timeout)
            return attempt_in(self._sandbox, solver, problem, settings)
        return attempt_in(self._sandbox, self._solver.reference, problem, self._settings)

    def run(self, trial: Trial) -> None:
        problem, decibels = trial.problem, snr_db(trial.problem)
        if max(self._costly[False], self._costly[is_extreme(decibels)]) >= _MOST_COSTLY:
            self.statuses["skipped"] += 1
            return
        if is_large(problem) and self._would_stall(problem):
            self.statuses[TOO_LARGE] += 1
            return
        outcome = self.attempt(problem)
        if is_large(problem) and outcome.fault in ("timeout", "memory"):
            self.statuses[TOO_LARGE] += 1
            self.stalls.append((problem, outcome))
            return
        if (outcome := self._on_feasible(problem, outcome)).status == "infeasible":
            self.statuses[INFEASIBLE] += 1
            return
        self.statuses[outcome.status] += 1
        self._costly[is_extreme(decibels)] += outcome.status in _COSTLY
        if outcome.status == "unsupported":
            self.refusal = self.refusal or outcome.reason
        elif outcome.status == "undecided":
            self.doubt = self.doubt or outcome.reason
        elif outcome.status in WRONG:
            self._keep(trial, outcome, idle=decibels == -np.inf)
        else:
            self.coverage.add(trial, trial.snr_db if kind_of(problem).user_code else decibels)
        if outcome.status in _COSTLY:
            self._history.clear()
        else:
            self._history.append(problem)

    def _on_feasible(self, problem: Problem, outcome: Outcome) -> Outcome:
        """A failure counts only where some answer is known to be feasible."""
        if outcome.status not in UNSETTLED or outcome.status == "suboptimal":
            return outcome
        if (is_feasible := self._host.is_feasible(problem)) is None and outcome.status in WRONG:
            return Outcome("undecided", f"{outcome.reason}, but no feasible answer was found")
        return Outcome("infeasible") if is_feasible is False else outcome

    def _would_stall(self, problem: Problem) -> bool:
        smaller = [
            all(length <= problem._length(axis) for axis, length in lengths(other).items())
            for other, _ in self.stalls
        ]
        return sum(smaller) >= _MOST_SMALLER_STALLS or len(smaller) >= _MOST_STALLS

    def _keep(self, trial: Trial, outcome: Outcome, *, idle: bool) -> None:
        self.faults[outcome.fault] += 1
        extreme = is_extreme(snr_db(trial.problem, outcome.allocation))
        found = Finding(trial.source, trial.problem, outcome, extreme, idle, tuple(self._history))
        self._smallest[outcome.fault] = min(
            self._smallest.get(outcome.fault, found), found, key=_rank
        )

    def findings(self) -> list[Finding]:
        return sorted(map(self._repeatable, self._smallest.values()), key=_rank)

    def _repeatable(self, finding: Finding) -> Finding:
        """The simplest form of the finding that fails in a new process, as its replay must."""
        shrunk = replace(self._shrunk(finding), after=())
        if finding.outcome.fault == "timeout":
            return shrunk
        others = (replace(finding, after=after) for after in _lead_ups(finding))
        for candidate in (shrunk, *others):
            worker_for(self._solver.reference, self._sandbox, finding.problem).restart()
            *_, outcome = map(self.attempt, (*candidate.after, candidate.problem))
            if outcome.fault == finding.outcome.fault:
                return replace(candidate, outcome=outcome)
        return replace(finding, after=(), repeatable=False)

    def _shrunk(self, finding: Finding) -> Finding:
        effort, deadline = _SHRINK_EFFORT, time.monotonic() + _SHRINK_SECONDS
        least_error = min(_error(finding.outcome), 10 * self._settings.tolerance)

        def still_fails(problem: Problem) -> bool | None:
            nonlocal effort, finding
            if effort <= 0 or time.monotonic() > deadline:
                return None
            decibels = snr_db(problem)
            if decibels is None or is_extreme(decibels) > (finding.extreme or finding.idle):
                return False
            if not self._host.takes(problem):
                return False
            outcome = self.attempt(problem)
            effort -= _COSTLY_EFFORT if outcome.status in _COSTLY else 1
            fails = (
                outcome.fault == finding.outcome.fault
                # An example at the very edge of the tolerance would convince nobody.
                and _error(outcome) >= least_error
                and is_extreme(snr_db(problem, outcome.allocation)) == finding.extreme
                and self._on_feasible(problem, outcome) is outcome
            )
            if fails:
                finding = replace(finding, problem=problem, outcome=outcome)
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
    """The gains, as a rule."""
    return next(iter(problem._given().values()))


def _error(outcome: Outcome) -> float:
    verdict = outcome.verdict
    return float("inf") if verdict is None else float(np.fmax(verdict.gap, verdict.violation))


def _rank(finding: Finding) -> tuple[float, ...]:
    return finding.extreme, finding.idle, *bulk(finding.problem)
