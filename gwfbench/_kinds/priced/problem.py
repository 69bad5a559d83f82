import dataclasses
from typing import Any

import numpy as np

from gwfbench._core.allocation import Allocation, Array
from gwfbench._core.answers import read_answer
from gwfbench._core.batch import Batch
from gwfbench._core.fields import field
from gwfbench._core.problem import Problem
from gwfbench._kinds.priced.utility import (
    NAMED,
    Utility,
    applied,
    check_utility,
    parse_utility,
    rise_to,
)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Priced(Problem):
    """The most benefit less cost, when power has a price.

    max value * sum f(g_i p_i) - price * sum p, with sum p <= budget. The utility f is "log",
    "saturating", "sqrt" or a `Utility`. Rodriguez and Mathar, problem 1.
    """

    kind = "priced"

    gains: Array = field("channel", unit=-1)
    budget: float = field(unit=1, total=True)
    price: float = field(unit=-1)
    value: float = field(default=1.0, positive=True)
    utility: str | Utility = field(default="log", feature="utility", parse=parse_utility)

    def _check_together(self) -> None:
        if isinstance(self.utility, Utility):
            check_utility(self.utility, float(self.gains.max()) * self.budget)

    @classmethod
    def _suspects(cls, batch: Batch) -> Array:
        """A user's utility is checked over each entry's own SNRs."""
        return np.array([not isinstance(batch._rows("utility")[0], str)])


def curve_of(problem: Priced) -> Utility:
    return NAMED[problem.utility] if isinstance(problem.utility, str) else problem.utility


def benefit_of(problem: Priced, power: Array) -> Array:
    return problem.value * applied(curve_of(problem).function, problem.gains * power)


def benefit_at_zero(problem: Priced) -> float:
    return (
        0.0
        if isinstance(problem.utility, str)
        else float(benefit_of(problem, 0 * problem.gains).sum())
    )


def added_benefit(problem: Priced, power: Array) -> Array:
    """The benefit beyond that of no power."""
    if isinstance(problem.utility, str):
        return benefit_of(problem, power)
    return problem.value * rise_to(problem.utility, problem.gains * power)


def marginal_benefit(problem: Priced, power: Array) -> Array:
    return (
        problem.value * problem.gains * applied(curve_of(problem).derivative, problem.gains * power)
    )


def profit_of(problem: Priced, allocation: Allocation) -> float:
    power = np.maximum(allocation.power, 0.0)
    if isinstance(problem.utility, str):
        # A named utility needs none of the guards around a user's function.
        benefit = problem.value * curve_of(problem).function(problem.gains * power).sum()
        return float(benefit - problem.price * power.sum())
    return float((benefit_of(problem, power) - problem.price * power).sum())


def regime_of(problem: Priced, allocation: Allocation) -> dict[str, Any]:
    power = np.maximum(allocation.power, 0.0)
    worth = float(marginal_benefit(problem, power).max())
    scarce = power.sum() >= problem.budget * (1 - 1e-6) and worth > problem.price * (1 + 1e-12)
    effective_price = worth if scarce else problem.price
    first_worth = marginal_benefit(problem, np.zeros(problem.size))
    return {
        "regime": "scarce" if scarce else "plentiful",
        "effective_price": effective_price,
        "usable": first_worth > problem.price,
    }


def read(problem: Priced, answer: Any) -> Allocation:
    return read_answer(answer, problem.gains.shape)
