import dataclasses
from functools import cached_property
from typing import Any

import numpy as np

from gwfbench._allocation import Allocation, Array
from gwfbench._errors import Infeasible
from gwfbench._problems.fields import field, one_of
from gwfbench._problems.harvest import Epochs, Harvest
from gwfbench._problems.limits import ROUNDING


class InferredTime(float):
    """A time that the solver did not state, so that the verifier may read it in its favour."""


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Completion(Epochs):
    """The least time in which harvested energy delivers a number of bits.

    "discrete" time stops at the end of an epoch. The other two may cut the last epoch short:
    "continuous" charges its power only for the time used, and "prepaid" for the whole epoch.
    He (2015), problems 3.21 and 4.17 (discrete), and 4.23 (prepaid).
    """

    kind = "completion"
    _maximises = False

    bits: float = field()
    time: str = field(
        default="discrete",
        feature={"continuous": "continuous", "prepaid": "prepaid"},
        parse=one_of("discrete", "continuous", "prepaid"),
    )

    @cached_property
    def _edges(self) -> Array:
        """The K + 1 times at which epochs start and end."""
        return np.concatenate([[0.0], np.cumsum(self.durations)])

    def _epochs_by(self, time: float) -> int:
        """How many epochs start before `time`."""
        return min(int(self._edges.searchsorted(time)), self.size)

    def _cut_at(self, time: float) -> tuple[Array, Array]:
        """The weight of each epoch that starts before `time`, and how long it is charged for."""
        count = self._epochs_by(time)
        weights, spans = self.weights[:count].copy(), self.durations[:count].copy()
        if count and time < self._edges[count]:
            used = time - self._edges[count - 1]
            if self.time == "prepaid":
                weights[-1] *= used / spans[-1]
            else:
                spans[-1] = used
        return weights, spans

    def _as_harvest(self, weights: Array, spans: Array) -> Harvest:
        """The throughput problem of the first epochs, with these weights and durations."""
        fields: dict[str, Any] = self._taken("channel", np.arange(spans.size))
        fields |= {"weights": weights, "durations": spans}
        return Harvest(**{name: fields[name] for name in fields.keys() - {"bits", "time"}})

    def _until(self, time: float) -> Harvest:
        """The throughput problem with a deadline at `time`, which must be positive."""
        return self._as_harvest(*self._cut_at(time))

    def _resized(self, allocation: Allocation, count: int, **changes: Any) -> Allocation:
        """`allocation` cut, or padded with silence, to `count` epochs."""
        for name in ("power", "grid_power", "covariances"):
            if (values := getattr(allocation, name)) is not None:
                resized = np.zeros((count, *values.shape[1:]), values.dtype)
                resized[: len(values)] = values[:count]
                changes[name] = resized
        return dataclasses.replace(allocation, **changes)

    def _completed(self, allocation: Allocation) -> Allocation:
        time = allocation.time
        if time is None or isinstance(time, InferredTime):
            time = InferredTime(self._time_taken(allocation))
        elif self.time == "discrete" and time > 0:
            end = float(self._edges[self._epochs_by(time * (1 - ROUNDING))])
            time = end if time * (1 - ROUNDING) <= end else time
        return dataclasses.replace(allocation, time=time)

    def _time_taken(self, allocation: Allocation, slack: float = 0.0) -> float:
        """When these powers have sent all but a share `slack` of the bits, or else stop."""
        with np.errstate(all="ignore"):
            bits, needed = np.nan_to_num(self._bits(allocation)), self.bits * (1 - slack)
            sent = np.concatenate([[0.0], np.cumsum(bits)])
        count = int(np.searchsorted(sent, min(needed, sent[-1]) * (1 - ROUNDING)))
        if count == 0 or self.time == "discrete" or sent[count] <= needed:
            return float(self._edges[count])
        share = (needed - sent[count - 1]) / bits[count - 1]
        return float(self._edges[count - 1] + share * self.durations[count - 1])

    def _objective(self, allocation: Allocation) -> float:
        assert allocation.time is not None
        return float(allocation.time)

    def _never(self, deliverable: float) -> Infeasible:
        return Infeasible(
            f"{self.bits:.12g} bits are needed, but at most {deliverable:.12g} bits can be "
            "delivered by the end of the last epoch"
        )
