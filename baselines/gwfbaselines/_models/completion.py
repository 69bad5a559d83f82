"""Completion is not convex, but the throughput grows with the deadline: search over deadlines."""

import bisect
import dataclasses
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import brentq

from gwfbaselines._models import harvest
from gwfbaselines._session import Session
from gwfbench import Allocation, Completion, Harvest
from gwfbench._solver_math.channels import LN2, root_of
from gwfbench._solver_math.completion import never_sent

# The conic solver's own accuracy.
_SLACK = 1e-8


def _until(problem: Completion, edges: list[float], time: float) -> Harvest:
    """The throughput problem of the epochs that start before `time`."""
    count = bisect.bisect_left(edges, time)
    fields = problem._taken("channel", np.arange(count))
    weights, durations = problem.weights[:count].copy(), problem.durations[:count].copy()
    if time < edges[count]:
        shortened = weights if problem.time == "prepaid" else durations
        shortened[-1] *= (time - edges[count - 1]) / durations[-1]
    fields |= {"weights": weights, "durations": durations}
    return Harvest(**{name: fields[name] for name in fields.keys() - {"bits", "time"}})


def _bits_sent(epochs: Harvest, plan: Allocation) -> float:
    if plan.covariances is None:
        snr = (epochs.gains * np.maximum(plan.power, 0.0))[:, None]
    else:
        snr = np.linalg.svd(epochs.channels @ root_of(plan.covariances), compute_uv=False) ** 2
    return float((epochs.weights * epochs.durations) @ np.log1p(snr).sum(axis=1)) / LN2


def _padded(plan: Allocation, size: int, time: float) -> Allocation:
    """The plan, with no power in the epochs after it."""
    arrays: dict[str, Any] = {}
    for name in ("power", "grid_power", "covariances"):
        if (values := getattr(plan, name)) is not None:
            silence = np.zeros((size - len(values), *values.shape[1:]))
            arrays[name] = np.concatenate([values, silence])
    return dataclasses.replace(plan, time=time, **arrays)


def solve(problem: Completion, session: Session) -> Allocation:
    if problem.bits == 0:
        return Allocation(np.zeros(problem.size), time=0.0)
    plans: dict[float, Allocation] = {}
    edges = [0.0, *np.cumsum(problem.durations).tolist()]

    @cache
    def sent_by(time: float) -> float:
        if time == 0:
            return 0.0
        deadline = _until(problem, edges, time)
        plans[time] = harvest.solve(deadline, session)
        return _bits_sent(deadline, plans[time])

    count = bisect.bisect_left(edges, problem.bits * (1 - _SLACK), key=sent_by)
    if count > problem.size:
        raise never_sent(problem, sent_by(edges[-1]))
    time = edges[count]
    if problem.time != "discrete" and sent_by(time) > problem.bits:
        bracket = edges[count - 1], time
        time = brentq(lambda t: sent_by(t) - problem.bits, *bracket, xtol=1e-300, rtol=_SLACK)
    return _padded(plans[time], problem.size, time)
