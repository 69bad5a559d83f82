"""Splitting large work between cores.

The kernels release the GIL and run on plain Python threads. numba's own threading layers are
each unsafe either after a fork or when called from several threads.
"""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import Any

from gwfbench._utils.errors import InvalidProblem

# A thread must have about this many array entries to repay the hand-over.
_ENTRIES_PER_THREAD = 1 << 17

_thread_state = threading.local()


class _Abandoned(BaseException):
    """Nobody waits for this work any more. A task's own `except Exception` must not hide that."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _thread_count() -> int:
    setting = os.environ.get("GWFBENCH_THREADS")
    if not setting:
        return cores()
    if not setting.isdecimal() or int(setting) == 0:
        raise InvalidProblem(f"GWFBENCH_THREADS is {setting!r}: it must be a positive integer")
    return int(setting)


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(cores(), thread_name_prefix="gwfbench")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def split(task: Callable[..., Any], count: int, entries: int, *args: Any) -> list[Any]:
    """Call task(start, stop, *args) on ranges that cover range(count), and list the results."""
    parts = min(count, entries // _ENTRIES_PER_THREAD)
    if parts < 2 or (parts := min(parts, _thread_count())) < 2:
        return [task(0, count, *args)]
    edges = [count * part // parts for part in range(parts + 1)]
    ranges = list(pairwise(edges[1:]))
    try:
        futures = [_pool().submit(task, *bounds, *args) for bounds in ranges]
    except RuntimeError:
        # The interpreter is shutting down, and starts no more threads.
        return [task(0, count, *args)]
    results = [task(0, edges[1], *args)]
    for future, bounds in zip(futures, ranges):
        # Work that no thread has picked up yet is quicker done here than waited for.
        results.append(task(*bounds, *args) if future.cancel() else future.result())
    return results


def for_each(task: Callable[[int], Any], count: int) -> list[Any]:
    """The results of task(index), in order. Each call must be long enough to repay a thread.

    A thread takes the next index when it is free. After an error or Ctrl-C, no thread starts
    another call, not even in a `for_each` inside the task.
    """
    results: list[Any] = [None] * count
    indices, failed = iter(range(count)), threading.Event()
    watched = (*getattr(_thread_state, "watched", ()), failed)

    def run(_start: int, _stop: int) -> None:
        before, _thread_state.watched = getattr(_thread_state, "watched", ()), watched
        try:
            for index in indices:
                if any(event.is_set() for event in watched):
                    raise _Abandoned
                results[index] = task(index)
        except _Abandoned:
            # If a call of this loop failed, then its own error is on the way to the caller.
            if not failed.is_set():
                raise
        except BaseException:
            failed.set()
            raise
        finally:
            _thread_state.watched = before

    try:
        split(run, count, count * _ENTRIES_PER_THREAD)
    finally:
        failed.set()
    return results
