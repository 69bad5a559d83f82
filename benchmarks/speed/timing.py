"""Timing several calls in turn, so that a busy moment hurts them all alike."""

import statistics
import time

_BURST_SECONDS = 0.1


def _burst(call, count):
    started = time.perf_counter()
    for _ in range(count):
        call()
    return (time.perf_counter() - started) / count


def side_by_side(calls, rounds):
    """The median seconds of each call, over rounds in which each runs for about 0.1 s."""
    counts = {}
    for name, call in calls.items():
        call()
        counts[name] = max(1, round(_BURST_SECONDS / _burst(call, 1)))
    times = [{name: _burst(calls[name], counts[name]) for name in calls} for _ in range(rounds)]
    return {name: statistics.median(row[name] for row in times) for name in calls}


def readable(seconds):
    unit, scale = next(pair for pair in [("s", 1), ("ms", 1e-3), ("µs", 0)] if seconds >= pair[1])
    return f"{seconds / (scale or 1e-6):.3g} {unit}"
