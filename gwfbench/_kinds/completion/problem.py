import dataclasses
from typing import Any

import numpy as np

from gwfbench._core.allocation import Allocation, Array, InferredTime
from gwfbench._core.fields import ROUNDING, field, one_of
from gwfbench._core.problem import remembered
from gwfbench._kinds._channels.problem import read_powers
from gwfbench._kinds.harvest.problem import Epochs, Harvest, epoch_bits


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Completion(Epochs):
    """The least time in which harvested energy delivers a number of bits.

    "discrete" time stops at the end of an epoch. The other two may cut the last epoch short:
    "continuous" charges its power only for the time used, and "prepaid" for the whole epoch.
    He (2015), problems 3.21 and 4.17 (discrete), and 4.23 (prepaid).
    """

    kind = "completion"

    bits: float = field(total=True, demand=True)
    time: str = field(
        default="discrete",
        feature={"continuous": "continuous", "prepaid": "prepaid"},
        parse=one_of("discrete", "continuous", "prepaid"),
    )


@remembered
def edges_of(problem: Completion) -> Array:
    """The K + 1 times at which epochs start and end."""
    return np.concatenate([[0.0], np.cumsum(problem.durations)])


def epochs_by(problem: Completion, time: float) -> int:
    """How many epochs start before `time`."""
    return min(int(edges_of(problem).searchsorted(time)), problem.size)


def cut_at(problem: Completion, time: float) -> tuple[Array, Array]:
    """The weight of each epoch that starts before `time`, and how long it is charged for."""
    count = epochs_by(problem, time)
    weights, spans = problem.weights[:count].copy(), problem.durations[:count].copy()
    if count and time < edges_of(problem)[count]:
        used = time - edges_of(problem)[count - 1]
        if problem.time == "prepaid":
            weights[-1] *= used / spans[-1]
        else:
            spans[-1] = used
    return weights, spans


def as_harvest(problem: Completion, weights: Array, spans: Array) -> Harvest:
    """The throughput problem of the first epochs, with these weights and durations."""
    fields: dict[str, Any] = problem._taken("channel", np.arange(spans.size))
    fields |= {"weights": weights, "durations": spans}
    return Harvest(**{name: fields[name] for name in fields.keys() - {"bits", "time"}})


def harvest_until(problem: Completion, time: float) -> Harvest:
    """The throughput problem with a deadline at `time`, which must be positive."""
    return as_harvest(problem, *cut_at(problem, time))


def resized(allocation: Allocation, count: int, **changes: Any) -> Allocation:
    """`allocation` cut, or padded with silence, to `count` epochs."""
    for name in ("power", "grid_power", "covariances"):
        if (values := getattr(allocation, name)) is not None:
            resized = np.zeros((count, *values.shape[1:]), values.dtype)
            resized[: len(values)] = values[:count]
            changes[name] = resized
    return dataclasses.replace(allocation, **changes)


def read_with_time(problem: Completion, answer: Any) -> Allocation:
    allocation = read_powers(problem, answer)
    time = allocation.time
    if time is None or isinstance(time, InferredTime):
        time = InferredTime(time_taken(problem, allocation))
    elif problem.time == "discrete" and time > 0:
        end = float(edges_of(problem)[epochs_by(problem, time * (1 - ROUNDING))])
        time = end if time * (1 - ROUNDING) <= end else time
    return dataclasses.replace(allocation, time=time)


def time_taken(problem: Completion, allocation: Allocation, slack: float = 0.0) -> float:
    """When these powers have sent all but a share `slack` of the bits, or else stop."""
    with np.errstate(all="ignore"):
        bits, needed = np.nan_to_num(epoch_bits(problem, allocation)), problem.bits * (1 - slack)
        sent = np.concatenate([[0.0], np.cumsum(bits)])
    count = int(np.searchsorted(sent, min(needed, sent[-1]) * (1 - ROUNDING)))
    if count == 0 or problem.time == "discrete" or sent[count] <= needed:
        return float(edges_of(problem)[count])
    start = edges_of(problem)[count - 1]
    share = (needed * (1 - ROUNDING) - sent[count - 1]) / bits[count - 1]
    used = share * problem.durations[count - 1]
    # At a low SNR, all the bits may go in a sliver that spans few floats. So round up.
    time = start + used
    return float(time if time - start >= used else np.nextafter(time, np.inf))


def completion_time(problem: Completion, allocation: Allocation) -> float:
    assert allocation.time is not None
    return float(allocation.time)
