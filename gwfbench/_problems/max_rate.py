import dataclasses

from gwfbench._allocation import Allocation
from gwfbench._errors import Infeasible
from gwfbench._problems.fields import field
from gwfbench._problems.limits import ROUNDING, Limited


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MaxRate(Limited):
    """The most weighted rate, in bits, for a power budget.

    max sum_i w_i c_i(p_i) with sum p <= budget, within the peaks and the group bounds.
    He (2015), problems 2.1, 2.10, 2.22 and 2.24.
    """

    kind = "max_rate"
    _maximises = True

    budget: float = field(unit=1)

    def _check_feasible(self) -> None:
        super()._check_feasible()
        if "groups" in self.features and self.group_min.sum() * (1 - ROUNDING) > self.budget:
            raise Infeasible(
                f"the group minimums (group_min) add up to {self.group_min.sum():.12g}, "
                f"but the budget is {self.budget:.12g}"
            )

    def _objective(self, allocation: Allocation) -> float:
        return self._rate(allocation)
