import dataclasses

from gwfbench._core.fields import ROUNDING, field
from gwfbench._kinds._limited.problem import Limited, check_groups
from gwfbench._utils.errors import Infeasible


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MaxRate(Limited):
    """The most weighted rate, in bits, for a power budget.

    max sum_i w_i c_i(p_i) with sum p <= budget, within the peaks and the group bounds.
    He (2015), problems 2.1, 2.10, 2.22 and 2.24.
    """

    kind = "max_rate"

    budget: float = field(unit=1, total=True)


def check_minimums(problem: MaxRate) -> None:
    check_groups(problem)
    if "groups" in problem.features and problem.group_min.sum() * (1 - ROUNDING) > problem.budget:
        raise Infeasible(
            f"the group minimums (group_min) add up to {problem.group_min.sum():.12g}, "
            f"but the budget is {problem.budget:.12g}"
        )
