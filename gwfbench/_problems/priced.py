import dataclasses
from typing import Any

import numpy as np

from gwfbench._allocation import Allocation, Array
from gwfbench._problems.base import Problem
from gwfbench._problems.fields import field
from gwfbench._problems.utility import (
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
    _maximises = True

    gains: Array = field("channel", unit=-1)
    budget: float = field(unit=1)
    price: float = field(unit=-1)
    value: float = field(default=1.0, positive=True)
    utility: str | Utility = field(default="log", feature="utility", parse=parse_utility)

    def _check_together(self) -> None:
        if isinstance(self.utility, Utility):
            check_utility(self.utility, float(self.gains.max()) * self.budget)

    @property
    def _curve(self) -> Utility:
        return NAMED[self.utility] if isinstance(self.utility, str) else self.utility

    def _benefit(self, power: Array) -> Array:
        return self.value * applied(self._curve.function, self.gains * power)

    @property
    def _origin(self) -> float:
        return 0.0 if isinstance(self.utility, str) else float(self._benefit(0 * self.gains).sum())

    def _added_benefit(self, power: Array) -> Array:
        """The benefit beyond that of no power."""
        if isinstance(self.utility, str):
            return self._benefit(power)
        return self.value * rise_to(self.utility, self.gains * power)

    def _marginal_benefit(self, power: Array) -> Array:
        return self.value * self.gains * applied(self._curve.derivative, self.gains * power)

    def _objective(self, allocation: Allocation) -> float:
        power = np.maximum(allocation.power, 0.0)
        if isinstance(self.utility, str):
            # A named utility needs none of the guards around a user's function.
            benefit = self.value * self._curve.function(self.gains * power).sum()
            return float(benefit - self.price * power.sum())
        return float((self._benefit(power) - self.price * power).sum())

    def _details(self, allocation: Allocation) -> dict[str, Any]:
        power = np.maximum(allocation.power, 0.0)
        worth = float(self._marginal_benefit(power).max())
        scarce = power.sum() >= self.budget * (1 - 1e-6) and worth > self.price * (1 + 1e-12)
        effective_price = worth if scarce else self.price
        first_worth = self._marginal_benefit(np.zeros(self.size))
        return {
            "regime": "scarce" if scarce else "plentiful",
            "effective_price": effective_price,
            "usable": first_worth > self.price,
        }
