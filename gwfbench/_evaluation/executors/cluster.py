"""Running jobs on Dask distributed. A fault of the cluster is retried, and is never a result."""

import itertools
import logging
import pickle
import queue
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import cloudpickle

from gwfbench._evaluation.executors.cluster_worker import OTHER_CODE
from gwfbench._evaluation.executors.job import Finished, Job
from gwfbench._utils import machine
from gwfbench._utils.errors import InvalidProblem, Unsupported, one_line

_CONNECT_SECONDS = 10
# Dask itself moves a task three times before it gives up on it.
_MOST_LOSSES = 2
# Enough jobs are sent ahead to keep the workers busy, and few enough to bound the memory.
_JOBS_PER_THREAD = 4
_log = logging.getLogger("gwfbench")


def _entry_point() -> Callable[[str, bytes], tuple[str, Any]]:
    """A local function travels by value, so it runs whatever gwfbench the worker has, or none."""

    def on_worker(code: str, payload: bytes) -> tuple[str, Any]:
        from distributed import get_worker

        address = get_worker().address
        try:
            from gwfbench._evaluation.executors.cluster_worker import serve
            from gwfbench._utils import machine

            if machine.code_digest() != code:
                return address, OTHER_CODE
            job, run = pickle.loads(payload)
        except Exception as error:
            return address, f"{OTHER_CODE} ({type(error).__name__}: {error})"
        try:
            return address, serve(code, job, run)
        except Exception as error:
            return address, f"it failed with {type(error).__name__}: {error}"

    return on_worker


class _Attempt(NamedTuple):
    """losses: how often Dask has given up on the job. cause: why its last attempt failed."""

    job: Job
    losses: int = 0
    cause: str = ""
    allowed: set[str] | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(solver.name for solver in self.job.solvers)


class _Dispatch:
    """Sends each job until a fit worker has run it, or none is left to try."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._sent: dict[Any, _Attempt] = {}
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._unfit: defaultdict[tuple[str, ...], dict[str, str]] = defaultdict(dict)
        self._numbers = itertools.count()
        self._threads: dict[str, int] = client.nthreads()
        self.count, self.causes = 0, list[str]()
        if not self._threads:
            _log.warning("waiting for a worker to join %s", address)

    def _send(self, attempt: _Attempt) -> None:
        unfit, run = self._unfit[attempt.names], self._client.id
        allowed = self._threads.keys() - unfit.keys() if unfit and self._threads else None
        if allowed == set() or attempt.losses == _MOST_LOSSES:
            self.causes.append(attempt.cause or next(iter(unfit.values())))
            return
        future = self._client.submit(
            _entry_point(),
            machine.code_digest(),
            cloudpickle.dumps((attempt.job, run)),
            key=f"gwfbench-{run}-{next(self._numbers)}",
            workers=allowed,
        )
        self._sent[future] = attempt._replace(allowed=allowed)
        future.add_done_callback(self._done.put)

    def results(self, jobs: Iterable[Job]) -> Finished:
        from distributed import KilledWorker

        waiting = iter(jobs)
        while True:
            threads = sum(self._threads.values())
            while len(self._sent) <= _JOBS_PER_THREAD * threads and (job := next(waiting, None)):
                self.count += 1
                self._send(_Attempt(job))
            if not self._sent:
                return
            try:
                future = self._done.get(timeout=1)
            except queue.Empty:
                future = None
            self._count_workers()
            if future not in self._sent:
                continue
            attempt = self._sent.pop(future)
            try:
                worker, served = future.result()
            except KilledWorker:
                self._send(_Attempt(attempt.job, attempt.losses + 1, "the Dask workers kept dying"))
                continue
            if isinstance(served, str):
                self._avoid(worker, attempt._replace(cause=f"on the worker {worker}, {served}"))
                continue
            place = {"executor": "dask", "worker": worker, "jobs": sum(self._threads.values())}
            for results, note in served:
                results.place |= place
                yield attempt.job, results, note

    def _avoid(self, worker: str, attempt: _Attempt) -> None:
        if worker not in self._unfit[attempt.names]:
            self._unfit[attempt.names][worker] = attempt.cause
            _log.warning("%s; trying the other workers", attempt.cause)
        self._send(attempt)

    def _count_workers(self) -> None:
        before, self._threads = self._threads, self._client.nthreads()
        if before and not self._threads:
            _log.warning(
                "no worker is left at %s: waiting for one to join. Finished results are kept.",
                self._address,
            )
        for future, attempt in list(self._sent.items()) if before != self._threads else ():
            if attempt.allowed and not attempt.allowed & set(self._threads) and not future.done():
                del self._sent[future]
                future.cancel()
                self._send(attempt)


def run_on_cluster(jobs: Iterable[Job], address: str, noun: str) -> Finished:
    try:
        from distributed import Client
    except ImportError:
        raise Unsupported('--scheduler needs Dask: pip install ".[dask]" in a clone') from None
    waiting = iter(jobs)
    if (first := next(waiting, None)) is None:
        return
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InvalidProblem(f"cannot reach the scheduler {address}: {one_line(error)}") from None
    with client:
        try:
            dispatch = _Dispatch(client, address)
            yield from dispatch.results(itertools.chain([first], waiting))
        except InvalidProblem:
            raise
        except Exception as error:
            raise Unsupported(
                f"the cluster at {address} failed: {one_line(error)}; run again to resume"
            ) from error
    if causes := dispatch.causes:
        raise Unsupported(
            f"no worker could run {len(causes):,} of the {dispatch.count:,} {noun}: {causes[0]}; "
            "fix that, and run again to resume"
        )
