"""Solvers that misbehave on problems of three channels, and are right on the others."""

import ctypes
import os
import signal
import sys
import time
from pathlib import Path

import numpy as np

import gwfsolvers


def right(problem):
    return gwfsolvers.waterfill(problem.gains, problem.budget)


def _on_three(fault):
    return lambda problem: fault(problem) if problem.size == 3 else right(problem)


def _write(problem):
    problem.gains[0] = 1


def _write_by_force(problem):
    problem.gains.flags.writeable = True
    problem.gains[:] = 1
    return right(problem)


def _interrupt(problem):
    raise KeyboardInterrupt


hang = _on_three(lambda problem: time.sleep(1000))
hang_with_the_gil = _on_three(lambda problem: sum(range(10**18)))
segfault = _on_three(lambda problem: ctypes.string_at(0))
killed = _on_three(lambda problem: os.kill(os.getpid(), signal.SIGKILL))
sys_exit = _on_three(lambda problem: sys.exit(3))
os_exit = _on_three(lambda problem: os._exit(4))
greedy = _on_three(lambda problem: np.ones(10**8))
raises = _on_three(lambda problem: 1 / 0)
interrupt = _on_three(_interrupt)
wrong_shape = _on_three(lambda problem: np.ones(2))
nan = _on_three(lambda problem: np.full(3, np.nan))
text = _on_three(lambda problem: "done")
write = _on_three(_write)
write_by_force = _on_three(_write_by_force)


def chatty(problem):
    print("thinking")
    return right(problem)


def gated(problem):
    """Waits on large problems until the file `open` exists, and leaves its process number."""
    folder = Path(os.environ["GATE"])
    while problem.size > 4 and not (folder / "open").exists():
        (folder / f"waiting-{os.getpid()}-{os.getppid()}").touch()
        time.sleep(0.05)
    return right(problem)
