"""Ending a worker with every process that it started, even those that it has since lost."""

import os
import signal
import sys
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass, field

import psutil

_MOST_ROUNDS = 20


@dataclass(frozen=True)
class Family:
    """A worker's descendants. They inherit its session, and the environment variable `mark`."""

    mark: str = field(default_factory=lambda: f"GWFBENCH_WORKER_{uuid.uuid4().hex.upper()}")
    older: frozenset[int] = field(default_factory=lambda: frozenset(psutil.pids()))

    def _members(self) -> list[psutil.Process]:
        found = []
        for pid in set(psutil.pids()) - self.older - {os.getpid()}:
            with suppress(psutil.Error, OSError):
                if self.mark in (process := psutil.Process(pid)).environ():
                    found += [process, *process.children(recursive=True)]
        return found

    def end(self, leader: int) -> None:
        """Kill the worker `leader` and the rest. If that is this process, it goes last."""
        # A member may fork while the others are being killed.
        for _ in range(_MOST_ROUNDS):
            if not (members := self._members()):
                break
            for process in members:
                with suppress(psutil.Error):
                    process.kill()
            time.sleep(0.005)
        if sys.platform != "win32":
            with suppress(OSError):
                os.killpg(leader, signal.SIGKILL)


def start_session() -> None:
    if sys.platform != "win32":
        os.setsid()


def wait_for_end(pid: int) -> None:
    """`os.getppid` would not do: on Windows it never changes."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        while True:
            # A solver may have used up the memory that this process is allowed.
            with suppress(MemoryError):
                if not process.is_running() or process.status() == psutil.STATUS_ZOMBIE:
                    return
            time.sleep(0.2)
