"""What a judge says of an answer."""

import math
from dataclasses import dataclass, field
from enum import StrEnum

from gwfbench._core.allocation import Array

TOLERANCE = 1e-6


def shortfall(objective: float, best: float, gap: float) -> str:
    return (
        f"the objective is {objective:.10g}, but a feasible answer reaches {best:.10g}: "
        f"a gap of {gap:.3g}"
    )


class Status(StrEnum):
    """The four possible verdicts. Each one compares, prints and serialises as its string.

    OPTIMAL: the answer is feasible, and within the tolerance of a proved bound.
    SUBOPTIMAL: a known feasible answer is better by more than the tolerance.
    VIOLATES: a constraint is broken by more than the tolerance, and by more than rounding error.
    UNDECIDED: the judge could prove none of these. The verdict's `reason` says what it knows.
    """

    OPTIMAL = "optimal"
    SUBOPTIMAL = "suboptimal"
    VIOLATES = "violates"
    UNDECIDED = "undecided"

    def __repr__(self) -> str:
        return repr(self.value)


@dataclass(frozen=True)
class Verdict:
    """How good an answer is. The optimum lies between `best` and `bound`.

    violation: the worst constraint violation, relative to that constraint's own scale.
    bound: a proved limit. No feasible answer has a better objective.
    best: the objective of the best feasible answer that the judge knows, or NaN if it knows none.
    gap: the relative distance from the optimum. docs/verification.md defines it.
    constraint: the name of the broken constraint, when the answer is not feasible.
    reason: what is wrong, in words. It is empty when the answer is optimal.
    decided: false when the judge could prove nothing either way.
    witness: for a user's model, a feasible answer that is better than this one. It is a dict
        by name if the answer has several variables.
    filled_in: for a user's model, the variables that the answer left out. They are not checked.
    """

    feasible: bool
    optimal: bool
    violation: float
    objective: float
    bound: float
    gap: float
    constraint: str = ""
    reason: str = ""
    decided: bool = True
    witness: Array | dict[str, Array] | None = field(default=None, compare=False)
    best: float = field(default=math.nan, compare=False)
    filled_in: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        """So that `assert verify(...)` can fail."""
        return self.optimal

    @property
    def status(self) -> Status:
        """One of "optimal", "suboptimal", "violates" and "undecided"."""
        if not self.decided:
            return Status.UNDECIDED
        if self.optimal:
            return Status.OPTIMAL
        return Status.SUBOPTIMAL if self.feasible else Status.VIOLATES


_OPTIMAL = vars(Verdict(True, True, 0.0, 0.0, 0.0, 0.0))


def optimal_verdict(
    violation: float, objective: float, bound: float, gap: float, best: float
) -> Verdict:
    """Without the frozen constructor, which takes as long as judging a small answer."""
    made = object.__new__(Verdict)
    vars(made).update(
        _OPTIMAL, violation=violation, objective=objective, bound=bound, gap=gap, best=best
    )
    return made
