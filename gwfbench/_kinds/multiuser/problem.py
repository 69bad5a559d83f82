import dataclasses
from typing import Any

import numpy as np

from gwfbench._core.allocation import Allocation, Array
from gwfbench._core.answers import read_answer
from gwfbench._core.batch import Batch
from gwfbench._core.fields import field, one_of
from gwfbench._core.problem import Problem, remembered
from gwfbench._kinds._channels.problem import LN2
from gwfbench._utils.errors import Infeasible, InvalidProblem


def _before(values: Array) -> Array:
    """For each row, the sum of the rows above it."""
    sums = np.zeros_like(values)
    np.cumsum(values[:-1], axis=0, out=sums[1:])
    return sums


def _after(values: Array) -> Array:
    return _before(values[::-1])[::-1]


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MultiUser(Problem):
    """The least weighted power that gives each OFDM user its rate, in bits.

    On the multiple-access link ("mac"), it is best to decode each tone's users in falling order
    of gain/cost. The broadcast link ("bc") has the reverse order and no costs. Where users tie,
    any order is as good, and so is time-sharing between orders.
    Yu and Cioffi, problems 1, 4 and 11.
    """

    kind = "multiuser"

    gains: Array = field("user", "channel", unit=-1)
    rates: Array = field("user", total=True, demand=True)
    costs: Array = field("user", default=1.0, positive=True, feature="costs")
    link: str = field(default="mac", feature="bc", parse=one_of("mac", "bc"))

    def _check_together(self) -> None:
        if self.link == "bc" and "costs" in self.features:
            raise InvalidProblem("costs do not apply to link 'bc', which has one transmitter")

    @classmethod
    def _suspects(cls, batch: Batch) -> Array:
        return (batch._rows("link") == "bc") & (batch._rows("costs") != 1).any(axis=1)


def check_users(problem: MultiUser) -> None:
    for user in np.flatnonzero((problem.rates > 0) & ~problem.gains.any(axis=1)):
        raise Infeasible(
            f"user {user} needs a rate of {problem.rates[user]:.12g} bits, "
            "but its gain is 0 on every tone"
        )


@remembered
def ranking_of(problem: MultiUser) -> Array:
    """Users x tones: each tone's users, strongest first."""
    return np.argsort(-problem.gains / problem.costs[:, None], axis=0, kind="stable")


def by_rank(problem: MultiUser, values: Array, ranking: Array | None = None) -> Array:
    return np.take_along_axis(values, ranking_of(problem) if ranking is None else ranking, axis=0)


def by_user(problem: MultiUser, ranked: Array, ranking: Array | None = None) -> Array:
    values = np.empty_like(ranked)
    np.put_along_axis(values, ranking_of(problem) if ranking is None else ranking, ranked, axis=0)
    return values


def tone_rates(problem: MultiUser, power: Array, ranking: Array | None = None) -> Array:
    """The bits that each user gets on each tone, in the best order or in another."""
    gains = by_rank(problem, problem.gains, ranking)
    power = by_rank(problem, np.maximum(power, 0.0), ranking)
    interference = _after(gains * power) if problem.link == "mac" else gains * _before(power)
    return by_user(problem, np.log1p(gains * power / (1 + interference)), ranking) / LN2


def weighted_power(problem: MultiUser, allocation: Allocation) -> float:
    return float(problem.costs @ np.maximum(allocation.power, 0.0).sum(axis=1))


def rates_and_orders(problem: MultiUser, allocation: Allocation) -> dict[str, Any]:
    orders = ranking_of(problem) if problem.link == "mac" else ranking_of(problem)[::-1]
    return {"rates": tone_rates(problem, allocation.power), "orders": orders.T.copy()}


def read(problem: MultiUser, answer: Any) -> Allocation:
    return read_answer(answer, problem.gains.shape)
