"""Solving each problem once, however many answers to it are judged.

A judge asks the kind's reference solver for a good answer and for the proof of a bound. That may
be a search of several seconds, whose proof takes megabytes. So the judge checks each proof as
soon as it arrives, and only the answer and the checked bound are kept.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import NamedTuple

import numpy as np

from gwfbench._core.allocation import Allocation
from gwfbench._core.batch import Problems, taken
from gwfbench._core.judging.bounds import Bound
from gwfbench._core.judging.dual import DualJudge
from gwfbench._core.kind import Judge, Kind, Solve, kind_of
from gwfbench._core.problem import Problem
from gwfbench._evaluation.solve import solve
from gwfbench._solvers import resolve
from gwfbench._solvers.loading import Solver
from gwfbench._utils.threads import for_each

_KEPT = [each.name for each in fields(Allocation) if each.name != "multipliers"]


def has_costly_reference(kind: Kind) -> bool:
    """Whether to keep references. Other judges are quick, or do not call a solver."""
    return bool(kind.batched and not kind.batched.is_quick and isinstance(kind.judge, DualJudge))


def is_costly_reference(solver: Solver, kind: Kind) -> bool:
    """A user's function may have the same name, so the functions are compared."""
    return has_costly_reference(kind) and solver.function is resolve(kind.reference_solver).function


class _Solved(NamedTuple):
    """bound: what the judge made of the answer's proof, or None if the answer still holds that."""

    answer: Allocation
    bound: Bound | None = None


@dataclass(frozen=True)
class References:
    """What is known of some problems, by their digests. It is small, and can be pickled."""

    _solved: Mapping[str, _Solved] = field(default_factory=dict)

    @classmethod
    def of_answer(cls, problem: Problem, answer: Allocation) -> "References":
        """For an answer that the reference solver has just given."""
        return cls({problem._digest(): _Solved(answer)})

    def __or__(self, other: "References") -> "References":
        return References({**self._solved, **other._solved})

    def _find(self, problem: Problem) -> _Solved | None:
        return self._solved.get(problem._digest()) if self._solved else None

    def answer_to(self, problem: Problem) -> Allocation | None:
        return solved.answer if (solved := self._find(problem)) else None

    def judge_for(self, problem: Problem) -> tuple[Judge, Solve]:
        """The kind's judge and its `solve`. Neither repeats what is known of this problem."""
        judge = kind_of(problem).judge
        if not (solved := self._find(problem)):
            return judge, solve
        answer, bound = solved

        def recalled(other: Problem) -> Allocation:
            return answer if other is problem else solve(other)

        if not (bound and isinstance(judge, DualJudge)):
            return judge, recalled
        dual = judge.dual

        def checked(other: Problem, hints: Solve) -> Bound:
            return bound if hints(other) is answer else dual(other, hints)

        return replace(judge, dual=checked), recalled

    def lacking(self, problems: Problems) -> list[int]:
        """The places of the problems that are not known."""
        if not self._solved:
            return list(range(len(problems)))
        return [index for index, problem in enumerate(problems) if not self._find(problem)]

    def including(self, problems: Problems) -> "References":
        """It solves the problems that are not known yet."""
        lacking = self.lacking(problems)
        return self | references_for(taken(problems, lacking)) if lacking else self


NO_REFERENCES = References()


def _without_proof(answer: Allocation) -> Allocation:
    """Multipliers that are numbers stay, because they are small and `solve` prints some."""
    given = (answer.multipliers or {}).items()
    prices = {name: value for name, value in given if isinstance(value, np.ndarray | float)}
    kept = {name: getattr(answer, name) for name in _KEPT}
    return Allocation._of(**kept, multipliers=prices or None)


def references_for(problems: Problems) -> References:
    """It works on all cores, and holds one proof for each.

    A problem on which the solver fails stays unknown, so its judge meets that failure itself.
    """
    judge = kind_of(problems[0]).judge
    assert isinstance(judge, DualJudge)

    @np.errstate(all="ignore")
    def checked(index: int) -> dict[str, _Solved]:
        try:
            answer = solve(problem := problems[index])
            bound = judge.dual(problem, lambda other: answer if other is problem else solve(other))
        except Exception:
            return {}
        return {problem._digest(): _Solved(_without_proof(answer), bound)}

    found = for_each(checked, len(problems))
    return References({digest: solved for each in found for digest, solved in each.items()})
