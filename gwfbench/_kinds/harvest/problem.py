import dataclasses

import numpy as np

from gwfbench._core.allocation import Allocation, Array
from gwfbench._core.batch import Batch
from gwfbench._core.fields import field
from gwfbench._kinds._channels.problem import LN2, Channels, nats_of
from gwfbench._utils.errors import InvalidProblem


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Epochs(Channels):
    """Channels in time, fed by a battery and perhaps by the grid."""

    arrivals: Array = field("channel", unit=1)
    durations: Array = field("channel", default=1.0, positive=True, feature="durations")
    battery: float = field(default=np.inf, unit=1, feature="battery")
    grid_budget: float = field(default=0.0, unit=1, feature="grid", total=True)
    grid_peaks: Array = field("channel", default=np.inf, unit=1, feature="grid_peaks")

    def _check_given(self) -> None:
        super()._check_given()
        if np.ndim(self.grid_budget) == 0 and self.grid_budget == np.inf:
            raise InvalidProblem("grid_budget must be finite: give the sum of the grid peaks")

    @classmethod
    def _suspects(cls, batch: Batch) -> Array:
        """The range of each field is all that there is to check."""
        return np.zeros(1, bool)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Harvest(Epochs):
    """The most bits from energy that arrives over time.

    max sum_i w_i L_i c_i(p_i), where no energy is spent before it arrives, a full battery loses
    the excess, and the grid does not charge the battery.
    He (2015), problems 3.7, 3.8, 4.4, 4.26 and 5.1.
    """

    kind = "harvest"


def epoch_bits(problem: Epochs, allocation: Allocation) -> Array:
    """The bits that each whole epoch carries."""
    return problem.weights * problem.durations * nats_of(problem, allocation) / LN2


def throughput(problem: Harvest, allocation: Allocation) -> float:
    return float(epoch_bits(problem, allocation).sum())
