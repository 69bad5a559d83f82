"""`exact` against the published solvers, on the standard suite."""

import time
from collections import defaultdict
from functools import partial
from statistics import median

import gwfbench
from gwfbench._evaluation.kind_calls import KindCalls
from gwfbench._evaluation.settings import Settings
from gwfbench._evaluation.workers.pool import WorkerPool
from gwfbench._solvers import registered, resolve
from gwfbench._workflows.compare.suite import read_suite

_BURST_SECONDS = 0.002


def _is_right(problem, solver):
    try:
        return gwfbench.verify(problem, gwfbench.solve(problem, solver)).optimal
    except gwfbench.GwfbenchError:
        return False


def _seconds(calls, rounds):
    """As the runner times them: the solver's function alone."""
    samples = [[] for _ in calls]
    for _ in range(rounds):
        for call, own in zip(calls, samples):
            count, started = 0, time.perf_counter()
            while (taken := time.perf_counter() - started) < _BURST_SECONDS or not count:
                call()
                count += 1
            own.append(taken / count)
    return list(map(median, samples))


def paired_times(rounds):
    """By kind: each instance's name, the fastest solver that is right on it, and both times."""
    names = [name for name, point in registered().items() if "._published." in point.value]
    pairs = defaultdict(list)
    for instance in read_suite("standard", 0, KindCalls(WorkerPool(), Settings())):
        problem = instance.problem
        # A local method is right only by luck, and proves nothing. `links` times the global rival.
        if problem.kind == "sinr_sum_rate":
            continue
        rivals = [n for n in names if n in (instance.solvers or names) and _is_right(problem, n)]
        if rivals:
            assert _is_right(problem, "exact"), instance.name
            calls = [partial(resolve(name).function, problem) for name in ("exact", *rivals)]
            ours, *theirs = _seconds(calls, rounds)
            pairs[problem.kind].append((instance.name, *min(zip(theirs, rivals))[::-1], ours))
    return pairs
