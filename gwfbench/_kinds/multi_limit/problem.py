import dataclasses
from typing import Any

import numpy as np

from gwfbench._core.allocation import Allocation, Array
from gwfbench._core.fields import as_complex, as_numbers, field
from gwfbench._kinds._channels.problem import Channels, read_covariances
from gwfbench._kinds.multi_limit.limits import NULL, all_limits, channel_matrices, unseen_by
from gwfbench._utils.errors import InvalidProblem


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MultiLimit(Channels):
    """The most weighted rate, in bits, under a budget, antenna limits and interference limits.

    An antenna's power is summed over the channels. Receiver m hears sum_i cross_gains[m, i] p_i,
    or sum_i tr(G_mi S_i G_mi*) with `cross_channels`. Scalar channels have one antenna.
    """

    kind = "multi_limit"

    budget: float = field(default=np.inf, unit=1, total=True)
    antenna_limits: Array = field("tx", default=np.inf, unit=1, total=True, feature="antennas")
    cross_gains: Array | Any = field(
        "receiver", "channel", optional=True, feature="interference", may_lack_first=True
    )
    cross_channels: Array | Any = field(
        *("receiver", "channel", "receiver's antenna", "tx"),
        optional=True,
        feature="interference",
        parse=as_complex,
        may_lack_first=True,
    )
    interference_limits: Array = field(
        "receiver", default=np.inf, unit=1, total=True, feature="interference"
    )

    def _check_given(self) -> None:
        super()._check_given()
        if self.gains is not None:
            self.__dict__["_lengths"]["tx"] = "a scalar channel", 1
        if self.interference_limits is not None:
            self._check_one_of("cross_gains", "cross_channels")
        elif self.cross_gains is not None or self.cross_channels is not None:
            raise InvalidProblem("cross gains need 'interference_limits', one for each receiver")
        else:
            self.__dict__["_lengths"]["receiver"] = "interference_limits", 1
        for name, parse, axes in (
            ("cross_gains", as_numbers, 2),
            ("cross_channels", as_complex, 4),
        ):
            if (given := getattr(self, name)) is None:
                continue
            if (cross := parse(name, given)).ndim == axes - 1:
                self.__dict__[name] = cross[None]
            elif not cross.ndim:
                limits = as_numbers("interference_limits", self.interference_limits, unlimited=True)
                self.__dict__["_lengths"]["receiver"] = "interference_limits", limits.size

    def _check_together(self) -> None:
        if self.budget < np.inf or (self.antenna_limits < np.inf).all():
            return
        matrices = channel_matrices(self)
        escapes = np.abs(matrices @ unseen_by(self, all_limits(self) < np.inf)).max(axis=(1, 2))
        is_open = (escapes > NULL * np.abs(matrices).max(axis=(1, 2))) & (self.weights > 0)
        for channel in np.flatnonzero(is_open):
            raise InvalidProblem(
                f"the rate is unbounded, since channel {channel} can take power that no limit "
                "counts: give a budget"
            )

    def _given(self) -> dict[str, Any]:
        given = super()._given()
        if "cross_gains" in given or "cross_channels" in given:
            given.setdefault("interference_limits", self.interference_limits)
        return given


def read(problem: MultiLimit, answer: Any) -> Allocation:
    return read_covariances(problem, answer, (problem.size,))
