import dataclasses

import numpy as np

from gwfbench._core.allocation import Allocation, Array
from gwfbench._core.fields import field
from gwfbench._kinds._links.problem import Links
from gwfbench._utils.errors import Infeasible


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SinrMinPower(Links):
    """The least total power with which each interfering link reaches its target SINR.

    It needs SINR_k >= targets[k]. The targets are ratios, and are not in dB:

        SINR_k = gains[k, k] p_k / (1 + self_gains[k] p_k + sum over j != k of gains[k, j] p_j)
    """

    kind = "sinr_min_power"

    targets: Array = field("channel", demand=True, is_ratio=True)
    peaks: Array = field("channel", default=np.inf, unit=1, feature="peaks")


def total_power(problem: SinrMinPower, allocation: Allocation) -> float:
    return float(np.maximum(allocation.power, 0.0).sum())


def check_feasible(problem: SinrMinPower) -> None:
    is_dead = (problem.gains.diagonal() == 0) & (problem.targets > 0)
    if is_dead.any():
        link = is_dead.argmax()
        raise Infeasible(
            f"link {link} needs an SINR of {problem.targets[link]:.12g}, "
            f"but its direct gain, gains[{link}, {link}], is 0"
        )
