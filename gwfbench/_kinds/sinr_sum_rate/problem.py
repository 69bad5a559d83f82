import dataclasses
from typing import Any

import numpy as np

from gwfbench._core.allocation import Allocation, Array
from gwfbench._core.batch import Batch
from gwfbench._core.fields import as_numbers, field
from gwfbench._kinds._channels.problem import LN2
from gwfbench._kinds._links.problem import LimitedLinks, sinr_of
from gwfbench._utils.errors import InvalidProblem

_MOST_NODES = 10**8


def _parse_nodes(name: str, value: Any) -> int:
    number = as_numbers(name, value)
    if number.size != 1 or not 1 <= number.item() <= _MOST_NODES or number.item() % 1:
        raise InvalidProblem(f"{name} must be one whole number from 1 to {_MOST_NODES:,}")
    return int(number.item())


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SinrSumRate(LimitedLinks):
    """The most weighted sum rate, in bits, of links that interfere with each other.

    It maximises the sum of weights[k] log2(1 + SINR_k), where

        SINR_k = gains[k, k] p_k / (1 + self_gains[k] p_k + sum over j != k of gains[k, j] p_j)

    Give `peaks`, a `budget`, or `groups` with `group_max`, or any mix of these.

    The problem is NP-hard, so `exact` and the judge use a branch and bound. `max_nodes` limits the
    number of boxes that it may examine. If that is too few, the optimum is only bracketed.
    """

    kind = "sinr_sum_rate"

    weights: Array = field("channel", default=1.0, feature="weights")
    max_nodes: int | Any = field(optional=True, parse=_parse_nodes, is_effort=True)

    @classmethod
    def _suspects(cls, batch: Batch) -> Array:
        return super()._suspects(batch) | ("max_nodes" in batch._varying)


def sum_rate(problem: SinrSumRate, allocation: Allocation) -> float:
    return float(problem.weights @ np.log1p(sinr_of(problem, allocation.power))) / LN2
