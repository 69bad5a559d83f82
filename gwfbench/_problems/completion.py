import dataclasses
from functools import cached_property
from typing import Any

import numpy as np

from gwfbench._allocation import Allocation, Array
from gwfbench._errors import Infeasible
from gwfbench._problems.fields import field, one_of
from gwfbench._problems.harvest import Epochs, Harvest
from gwfbench._problems.limits import ROUNDING


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Completion(Epochs):
    """The least time in which harvested energy delivers a number of bits.

    Discrete time stops at the end of an epoch. Continuous time may cut the last epoch short,
    and then spends that epoch's energy over the shorter time.
    He (2015), problems 3.21, 4.17 and 4.23.
    """

    kind = "completion"
    _maximises = False

    bits: float = field()
    time: str = field(
        default="discrete", feature="continuous", parse=one_of("discrete", "continuous")
    )

    @cached_property
    def _edges(self) -> Array:
        """The K + 1 times at which epochs start and end."""
        return np.concatenate([[0.0], np.cumsum(self.durations)])

    def _epochs_by(self, time: float) -> int:
        """How many epochs start before `time`."""
        return min(int(self._edges.searchsorted(time)), self.size)

    def _spans(self, time: float) -> Array:
        """How long each epoch that starts before `time` lasts."""
        count = self._epochs_by(time)
        spans = self.durations[:count].copy()
        if count and time < self._edges[count]:
            spans[-1] = time - self._edges[count - 1]
        return spans

    def _until(self, time: float) -> Harvest:
        """The throughput problem with a deadline at `time`, which must be positive."""
        spans = self._spans(time)
        fields: dict[str, Any] = self._taken("channel", np.arange(spans.size)) | {
            "durations": spans
        }
        return Harvest(**{name: fields[name] for name in fields.keys() - {"bits", "time"}})

    def _resized(self, allocation: Allocation, count: int, **changes: Any) -> Allocation:
        """`allocation` cut, or padded with silence, to `count` epochs."""
        for name in ("power", "grid_power", "covariances"):
            if (values := getattr(allocation, name)) is not None:
                resized = np.zeros((count, *values.shape[1:]), values.dtype)
                resized[: len(values)] = values[:count]
                changes[name] = resized
        return dataclasses.replace(allocation, **changes)

    def _completed(self, allocation: Allocation) -> Allocation:
        time = self._time_taken(allocation) if allocation.time is None else allocation.time
        if self.time == "discrete" and time > 0:
            end = float(self._edges[self._epochs_by(time * (1 - ROUNDING))])
            time = end if time * (1 - ROUNDING) <= end else time
        return dataclasses.replace(allocation, time=time)

    def _time_taken(self, allocation: Allocation) -> float:
        """When these powers have sent the bits, or else when they stop."""
        bits = self._bits(allocation)
        sent = np.concatenate([[0.0], np.cumsum(bits)])
        count = int(np.searchsorted(sent, min(self.bits, sent[-1]) * (1 - ROUNDING)))
        if count == 0 or self.time == "discrete" or sent[count] <= self.bits:
            return float(self._edges[count])
        share = (self.bits - sent[count - 1]) / bits[count - 1]
        return float(self._edges[count - 1] + share * self.durations[count - 1])

    def _objective(self, allocation: Allocation) -> float:
        assert allocation.time is not None
        return allocation.time

    def _never(self, deliverable: float) -> Infeasible:
        return Infeasible(
            f"{self.bits:.12g} bits are needed, but at most {deliverable:.12g} bits can be "
            "delivered by the end of the last epoch"
        )
