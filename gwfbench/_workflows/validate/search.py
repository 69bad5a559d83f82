"""Trying a solver on each trial, and keeping the smallest example of each sort of failure."""

import math
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, replace

from gwfbench._core.conditions import Condition, Conditions
from gwfbench._core.problem import Problem
from gwfbench._core.trials import Trial
from gwfbench._evaluation.kind_calls import KindCalls
from gwfbench._evaluation.pipeline import evaluate
from gwfbench._evaluation.results import UNSETTLED, WRONG, Result
from gwfbench._evaluation.settings import Settings
from gwfbench._solvers.spec import SolverSpec, spec_of
from gwfbench._workflows.validate import tally
from gwfbench._workflows.validate.coverage import Coverage
from gwfbench._workflows.validate.scale import is_large, lengths
from gwfbench._workflows.validate.scope import Scope
from gwfbench._workflows.validate.shrink import bulk
from gwfbench._workflows.validate.tally import Tally, error_of

# A hang or a crash costs seconds, where a wrong answer costs a millisecond.
COSTLY = ("timeout", "crashed")
# The first limit is on problems that have no condition which the next one lacks. After the second,
# only ordinary problems are tried.
_MOST_COSTLY_ALIKE, _MOST_COSTLY = 3, 10
# The first limit is on problems no larger than the next one, and the second on all.
_MOST_SMALLER_STALLS, _MOST_STALLS = 2, 6
_REMEMBERED = 1000
_WORST_KEPT = 5


@dataclass(frozen=True)
class Finding:
    """A problem that the solver got wrong.

    extreme: the SNR is extreme, or the answer has only a trace of power where none is best.
    idle: there is nothing to spend, which makes a less convincing example.
    after: the problems that a new process must solve first, for this one to fail.
    repeatable: whether it failed again in a new process.
    """

    source: str
    problem: Problem
    result: Result
    conditions: Conditions
    extreme: bool
    idle: bool
    after: tuple[Problem, ...] = ()
    repeatable: bool = True

    @property
    def rank(self) -> tuple[float, ...]:
        """The most convincing example has the lowest."""
        return self.extreme, len(self.conditions), self.idle, *bulk(self.problem)


class Search:
    """smallest: the best example of each fault, under each set of conditions.
    worst: under each set of conditions, the failures with the largest errors.
    not_tried: the conditions of the trials that were given up, and that could have failed the run.
    successes: an ordinary problem that it solved from each source, to show beside the baseline.
    stalls: the large problems on which the solver ran out of time or memory.
    """

    def __init__(
        self, solver: SolverSpec, scope: Scope, calls: KindCalls, *, skip: Conditions, strict: bool
    ) -> None:
        self.solver, self.scope, self.calls, self.settings = solver, scope, calls, calls.settings
        self.skip, self.strict = skip, strict
        self.tally, self.coverage = Tally(), Coverage()
        self.smallest: dict[tuple[str, Conditions, bool], Finding] = {}
        self.worst = defaultdict[Conditions, list[Finding]](list)
        self.faults = Counter[tuple[str, Conditions, bool]]()
        self.not_tried = set[Conditions]()
        self.successes: dict[str, tuple[Problem, Result]] = {}
        self.stalls: list[tuple[Problem, Result]] = []
        self.why_declined = self.why_undecided = ""
        self._costly: list[tuple[Conditions, bool]] = []
        self._history = deque[Problem](maxlen=_REMEMBERED)

    def attempt(self, problem: Problem, tolerance: float | None = None) -> Result:
        settings = replace(self.settings, tolerance=tolerance) if tolerance else self.settings
        return evaluate(self.calls.pool, self.solver, [problem], settings)[0]

    def attempt_with(self, solver: str, problem: Problem) -> Result:
        """The result of a named solver, which gets the usual time."""
        settings = replace(self.settings, timeout=Settings.timeout)
        return evaluate(self.calls.pool, spec_of(solver), [problem], settings)[0]

    def conditions_of(self, trial: Trial, snr_db: float | None) -> Conditions:
        conditions = self.scope.conditions(trial.problem, snr_db)
        return conditions | {Condition.ALTERED} if trial.altered else conditions

    def fails_the_run(self, finding: Finding) -> bool:
        return self.strict or not finding.extreme

    def run(self, trial: Trial) -> None:
        problem, snr_db = trial.problem, self.scope.snr_db(trial.problem)
        conditions, extreme = self.conditions_of(trial, snr_db), self.scope.is_extreme(snr_db)
        if reason := self._why_not(problem, conditions, extreme):
            self.tally.add(conditions, reason)
            return
        result = self.attempt(problem)
        if is_large(problem) and result.fault in ("timeout", "memory"):
            self.tally.add(conditions, tally.TOO_LARGE)
            self.stalls.append((problem, result))
            return
        if (result := self.on_feasible(problem, result)).status == "infeasible":
            self.tally.add(conditions, tally.INFEASIBLE)
            return
        if result.status in WRONG:
            extreme_here = self.scope.is_extreme(self.scope.snr_db(problem, result.allocation))
            idle, earlier = snr_db == -math.inf, tuple(self._history)
            self.keep(
                Finding(trial.source, problem, result, conditions, extreme_here, idle, earlier)
            )
        else:
            self._count(trial, conditions, result, snr_db)
        if result.status in COSTLY:
            self._costly.append((conditions, extreme))
            self._history.clear()
        else:
            self._history.append(problem)

    def _why_not(self, problem: Problem, conditions: Conditions, extreme: bool) -> str:
        """The outcome of a trial that is not to be run."""
        if conditions & self.skip:
            return tally.LEFT_OUT
        could_fail = self.strict or not extreme
        # A hang at an extreme SNR says nothing about the other problems.
        costly = [other for other, was_extreme in self._costly if extreme or not was_extreme]
        alike = sum(not could_fail or other <= conditions for other in costly)
        if alike >= _MOST_COSTLY_ALIKE or (conditions and len(costly) >= _MOST_COSTLY):
            if could_fail:
                self.not_tried.add(conditions)
            return tally.NOT_TRIED
        return tally.TOO_LARGE if is_large(problem) and self._would_stall(problem) else ""

    def _would_stall(self, problem: Problem) -> bool:
        smaller = [
            all(length <= problem._length(axis) for axis, length in lengths(other).items())
            for other, _ in self.stalls
        ]
        return sum(smaller) >= _MOST_SMALLER_STALLS or len(smaller) >= _MOST_STALLS

    def on_feasible(self, problem: Problem, result: Result) -> Result:
        """A failure counts only where some answer is known to be feasible."""
        if result.status not in UNSETTLED or result.status == "suboptimal":
            return result
        if (is_feasible := self.calls.is_feasible(problem)) is None and result.status in WRONG:
            return Result("undecided", f"{result.reason}, but no feasible answer was found")
        return Result("infeasible") if is_feasible is False else result

    def _count(
        self, trial: Trial, conditions: Conditions, result: Result, snr_db: float | None
    ) -> None:
        self.tally.add(conditions, result.status, result)
        if result.status == "unsupported":
            self.why_declined = self.why_declined or result.reason
        elif result.status == "undecided":
            self.why_undecided = self.why_undecided or result.reason
        else:
            self.coverage.add(trial, snr_db if self.scope.kind.channel_fields else trial.snr_db)
            if not (conditions or trial.repeats or is_large(trial.problem)):
                self.successes.setdefault(trial.source, (trial.problem, result))

    def keep(self, found: Finding) -> None:
        result, fails = found.result, self.fails_the_run(found)
        self.tally.add(found.conditions, result.status if fails else tally.WARNING, result)
        self.faults[key := (result.fault, found.conditions, fails)] += 1
        self.smallest[key] = min(self.smallest.get(key, found), found, key=lambda each: each.rank)
        if fails:
            worst = self.worst[found.conditions]
            worst.append(replace(found, after=()))
            worst.sort(key=lambda each: -error_of(each.result))
            del worst[_WORST_KEPT:]
