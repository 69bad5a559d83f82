"""Completion is not convex, but the throughput grows with the deadline: search over deadlines."""

import bisect
from functools import cache

import numpy as np
from scipy.optimize import brentq

from gwfbaselines._models import harvest
from gwfbaselines._session import Session
from gwfbench import Allocation, Completion
from gwfbench._kinds.completion.problem import edges_of, harvest_until, never_sent, resized
from gwfbench._kinds.harvest.problem import throughput

# The conic solver's own accuracy.
_SLACK = 1e-8


def solve(problem: Completion, session: Session) -> Allocation:
    if problem.bits == 0:
        return Allocation(np.zeros(problem.size), time=0.0)
    plans: dict[float, Allocation] = {}

    @cache
    def sent_by(time: float) -> float:
        if time == 0:
            return 0.0
        deadline = harvest_until(problem, time)
        plans[time] = harvest.solve(deadline, session)
        return throughput(deadline, plans[time])

    edges = edges_of(problem).tolist()
    count = bisect.bisect_left(edges, problem.bits * (1 - _SLACK), key=sent_by)
    if count > problem.size:
        raise never_sent(problem, sent_by(edges[-1]))
    time = edges[count]
    if problem.time != "discrete" and sent_by(time) > problem.bits:
        bracket = edges[count - 1], time
        time = brentq(lambda t: sent_by(t) - problem.bits, *bracket, xtol=1e-300, rtol=_SLACK)
    return resized(plans[time], problem.size, time=time)
