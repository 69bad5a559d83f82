"""Where code runs. This is the one place that decides it.

A user's code always runs in a worker, and each owner of code has a worker of its own. So two
files may have the same name, or import modules that do, and neither disturbs a baseline.
"""

import threading
from collections.abc import Callable
from typing import Any, Self

from gwfbench._core.kind import Kind
from gwfbench._core.kind_code import OURS
from gwfbench._evaluation.settings import Settings
from gwfbench._evaluation.workers.reads import Reads
from gwfbench._evaluation.workers.worker import Value, Worker
from gwfbench._solvers.spec import SolverSpec

MOST_WORKERS = 6
_THREAD_SETTINGS = ("GWFBENCH_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")


class ThisProcess:
    """It stands in for a worker, and enforces no limit."""

    def call(self, seconds: float, function: Callable[..., Value], *args: Any) -> Value:
        return function(*args)

    def reads(self) -> Reads:
        return {}

    def restart(self) -> None:
        pass


class WorkerPool:
    """The workers of one job.

    threads: set when several jobs share a machine. It caps the threads of each worker, and
        keeps all work out of this process, where the jobs would wait for each other.
    kinds: the users' kinds that its workers have learnt, by their definitions.
    """

    def __init__(self, threads: int | None = None) -> None:
        self.threads, self.kinds = threads, dict[object, Kind]()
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

    def worker_for(
        self, solver: SolverSpec, kind: Kind | None, settings: Settings
    ) -> Worker | ThisProcess:
        """Our solvers run a user's kind in that kind's worker."""
        owner = solver.owner or (kind.code.owner if kind else OURS)
        return self.worker(owner, is_limited=settings.limits_our_solvers)

    def worker(self, owner: str, *, is_limited: bool = False) -> Worker | ThisProcess:
        """The worker that was idle longest makes room for a new one."""
        if owner == OURS and not is_limited and not self.threads:
            return ThisProcess()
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
