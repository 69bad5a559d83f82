"""Trying a variant, and keeping the smallest example of each sort of failure."""

from collections import Counter
from dataclasses import dataclass, replace

from gwfbench._problems.base import Problem
from gwfbench._runner.attempt import WRONG, Outcome, attempt_in
from gwfbench._runner.entrants import Entrant
from gwfbench._runner.sandbox import Sandbox
from gwfbench._runner.settings import Settings
from gwfbench._validate.shrink import complexity, shrink
from gwfbench._validate.trials import ORDINARY_DB, snr_db

# A hang or a crash costs seconds, where a wrong answer costs a millisecond.
_COSTLY = ("timeout", "crashed")
_MOST_COSTLY = 3
_SHRINK_EFFORT, _COSTLY_EFFORT = 1500, 400


@dataclass(frozen=True)
class Finding:
    """`extreme`: the fault was seen only beyond the ordinary SNRs."""

    source: str
    problem: Problem
    outcome: Outcome
    extreme: bool


def _is_extreme(decibels: float | None) -> bool:
    return decibels is None or abs(decibels) > ORDINARY_DB


class Search:
    def __init__(self, sandbox: Sandbox, solver: Entrant, settings: Settings) -> None:
        self._sandbox, self._solver, self._settings = sandbox, solver, settings
        self._smallest: dict[str, Finding] = {}
        self._costly = Counter[bool]()
        self.statuses = Counter[str]()
        self.faults = Counter[str]()
        self.refusal = ""

    def attempt(self, problem: Problem, solver: str | None = None) -> Outcome:
        """The variant's outcome, or that of a named solver, which gets the usual time."""
        if solver:
            settings = replace(self._settings, timeout=Settings.timeout)
            return attempt_in(self._sandbox, solver, problem, settings)
        return attempt_in(self._sandbox, self._solver.reference, problem, self._settings)

    def run(self, source: str, problem: Problem) -> None:
        extreme = _is_extreme(snr_db(problem))
        if max(self._costly[False], self._costly[extreme]) >= _MOST_COSTLY:
            self.statuses["skipped"] += 1
            return
        outcome = self.attempt(problem)
        self.statuses[outcome.status] += 1
        if outcome.status == "unsupported":
            self.refusal = self.refusal or outcome.reason
        self._costly[extreme] += outcome.status in _COSTLY
        if outcome.status in WRONG:
            self.faults[outcome.fault] += 1
            found = Finding(source, problem, outcome, extreme)
            known = self._smallest.get(outcome.fault, found)
            self._smallest[outcome.fault] = min(known, found, key=_rank)

    def findings(self) -> list[Finding]:
        return sorted(map(self._shrunk, self._smallest.values()), key=_rank)

    def _shrunk(self, finding: Finding) -> Finding:
        effort, least_error = (
            _SHRINK_EFFORT,
            min(_error(finding.outcome), 10 * self._settings.tolerance),
        )

        def still_fails(problem: Problem) -> bool | None:
            nonlocal effort, finding
            if effort <= 0:
                return None
            decibels = snr_db(problem)
            if decibels is None or _is_extreme(decibels) != finding.extreme:
                return False
            outcome = self.attempt(problem)
            effort -= _COSTLY_EFFORT if outcome.status in _COSTLY else 1
            # An example at the very edge of the tolerance would convince nobody.
            fails = outcome.fault == finding.outcome.fault and _error(outcome) >= least_error
            if fails:
                finding = replace(finding, problem=problem, outcome=outcome)
            return fails

        shrink(finding.problem, still_fails)
        return finding


def _error(outcome: Outcome) -> float:
    return (
        max(outcome.verdict.gap, outcome.verdict.violation)
        if outcome.verdict is not None
        else float("inf")
    )


def _rank(finding: Finding) -> tuple[float, ...]:
    return finding.extreme, *complexity(finding.problem)[:2]
