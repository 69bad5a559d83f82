import dataclasses

import numpy as np

from gwfbench._core.allocation import Allocation
from gwfbench._core.fields import field
from gwfbench._kinds._limited.problem import Limited


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MinPower(Limited):
    """The least total power for a weighted rate, in bits.

    min sum p with sum_i w_i c_i(p_i) >= rate, within the peaks and the group bounds.
    He (2015), problems 6.2, 6.11, 6.31, 6.32 and 6.39.
    """

    kind = "min_power"

    rate: float = field(total=True, demand=True)


def total_power(problem: MinPower, allocation: Allocation) -> float:
    return float(np.maximum(allocation.power, 0.0).sum())
