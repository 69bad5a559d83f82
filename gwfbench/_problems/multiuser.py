import dataclasses
from functools import cached_property
from typing import Any

import numpy as np

from gwfbench._allocation import Allocation, Array
from gwfbench._errors import Infeasible, InvalidProblem
from gwfbench._problems.base import Problem
from gwfbench._problems.channels import LN2
from gwfbench._problems.fields import field, one_of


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
    _maximises = False

    gains: Array = field("user", "channel", unit=-1)
    rates: Array = field("user")
    costs: Array = field("user", default=1.0, positive=True, feature="costs")
    link: str = field(default="mac", feature="bc", parse=one_of("mac", "bc"))

    def _check_together(self) -> None:
        if self.link == "bc" and "costs" in self.features:
            raise InvalidProblem("costs do not apply to link 'bc', which has one transmitter")

    def _check_feasible(self) -> None:
        for user in np.flatnonzero((self.rates > 0) & ~self.gains.any(axis=1)):
            raise Infeasible(
                f"user {user} needs a rate of {self.rates[user]:.12g} bits, "
                "but its gain is 0 on every tone"
            )

    @property
    def _power_shape(self) -> tuple[int, ...]:
        return self.gains.shape

    @cached_property
    def _ranking(self) -> Array:
        """Users x tones: each tone's users, strongest first."""
        return np.argsort(-self.gains / self.costs[:, None], axis=0, kind="stable")

    def _ranked(self, values: Array, ranking: Array | None = None) -> Array:
        return np.take_along_axis(values, self._ranking if ranking is None else ranking, axis=0)

    def _unranked(self, ranked: Array, ranking: Array | None = None) -> Array:
        values = np.empty_like(ranked)
        np.put_along_axis(values, self._ranking if ranking is None else ranking, ranked, axis=0)
        return values

    def _tone_rates(self, power: Array, ranking: Array | None = None) -> Array:
        """The bits that each user gets on each tone, in the best order or in another."""
        gains = self._ranked(self.gains, ranking)
        power = self._ranked(np.maximum(power, 0.0), ranking)
        interference = _after(gains * power) if self.link == "mac" else gains * _before(power)
        return self._unranked(np.log1p(gains * power / (1 + interference)), ranking) / LN2

    def _power_for(self, nats: Array) -> Array:
        """The powers that carry these per-tone rates; on "bc", by MAC-BC duality."""
        gains, nats = self._ranked(self.gains), self._ranked(nats)
        with np.errstate(all="ignore"):
            alone = np.where(nats > 0, np.expm1(nats) / gains, 0.0)
            if self.link == "mac":
                return self._unranked(alone * np.exp(_after(nats)))
            stronger = np.zeros(self.size)
            for rank in range(len(nats)):
                alone[rank] += np.expm1(nats[rank]) * stronger
                stronger += alone[rank]
        return self._unranked(alone)

    def _objective(self, allocation: Allocation) -> float:
        return float(self.costs @ np.maximum(allocation.power, 0.0).sum(axis=1))

    def _details(self, allocation: Allocation) -> dict[str, Any]:
        orders = self._ranking if self.link == "mac" else self._ranking[::-1]
        return {"rates": self._tone_rates(allocation.power), "orders": orders.T.copy()}
