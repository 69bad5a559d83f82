import dataclasses

from gwfbench._core.allocation import Allocation, Array
from gwfbench._core.fields import field
from gwfbench._kinds._links.problem import LimitedLinks, sinr_of


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SinrMaxMin(LimitedLinks):
    """The highest SINR that all the interfering links can have at once.

    It maximises the least of SINR_k / weights[k]. The SINR is a ratio, and is not in dB:

        SINR_k = gains[k, k] p_k / (1 + self_gains[k] p_k + sum over j != k of gains[k, j] p_j)

    Give `peaks`, a `budget`, or `groups` with `group_max`, or any mix of these.
    """

    kind = "sinr_max_min"

    weights: Array = field("channel", default=1.0, positive=True, feature="weights")


def least_sinr(problem: SinrMaxMin, allocation: Allocation) -> float:
    return float((sinr_of(problem, allocation.power) / problem.weights).min())
