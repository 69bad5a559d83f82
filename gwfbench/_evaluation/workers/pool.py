"""The workers of one job: one for our solvers, and one for each of the user's files.

So two files may have the same name, or helpers that do, and neither disturbs a baseline.
"""

import threading
from typing import Self

from gwfbench._evaluation.workers.worker import Worker

OURS = ""
MOST_WORKERS = 6
_THREAD_SETTINGS = ("GWFBENCH_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")


def model_owner(owner: str) -> str:
    """A kind's code has a worker apart from that of a solver in the same file."""
    return f"the model of {owner}"


class Sandbox:
    """`threads` caps the threads of the solvers, for when several jobs share a machine."""

    def __init__(self, threads: int | None = None) -> None:
        self._environment = {name: str(threads) for name in _THREAD_SETTINGS if threads}
        # loky would otherwise replace a worker that has grown, and lose its warm kernels.
        self._environment["LOKY_MAX_MEMORY_LEAK_SIZE"] = str(2**62)
        # A solver that plots must not open a window, and wait for it to be closed.
        self._environment["MPLBACKEND"] = "agg"
        self._lock = threading.Lock()
        self._workers: dict[str, Worker] = {}
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def worker(self, owner: str) -> Worker:
        """The worker for the code of `owner`. The one that was idle longest makes room."""
        with self._lock:
            worker = self._workers.pop(owner, None)
            worker = worker or Worker(self._environment, watched=owner != OURS)
            self._workers[owner] = worker
            if len(self._workers) > MOST_WORKERS:
                self._workers.pop(next(iter(self._workers))).close()
            if self._closed:
                worker.close()
            return worker

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._workers.values():
                worker.close()
