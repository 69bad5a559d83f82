"""Running tasks on Dask distributed. A fault of the cluster is retried, and is never a row."""

import logging
import pickle
import queue
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import cloudpickle

from gwfbench._evaluation.measure import Figures
from gwfbench._evaluation.workers.worker import SET_UP
from gwfbench._utils import machine
from gwfbench._utils.errors import InvalidProblem, Unsupported, one_line
from gwfbench._workflows.compare.cluster_worker import OTHER_CODE
from gwfbench._workflows.compare.local import Finished
from gwfbench._workflows.compare.plan import Task

_CONNECT_SECONDS = 10
# Dask itself moves a task three times before it gives up on it.
_MOST_LOSSES = 2
_log = logging.getLogger("gwfbench")


def _entry_point() -> Callable[[str, bytes], Figures]:
    """A local function travels by value, so it runs whatever gwfbench the worker has, or none."""

    def on_worker(code: str, payload: bytes) -> Figures:
        from distributed import get_worker

        place = {"worker": get_worker().address}
        try:
            from gwfbench._utils import machine
            from gwfbench._workflows.compare import cluster_worker

            if machine.code_digest() == code:
                return cluster_worker.serve(code, *pickle.loads(payload)) | place
            reason = OTHER_CODE
        except Exception as error:
            reason = f"{OTHER_CODE} ({type(error).__name__}: {error})"
        return {"doubt": SET_UP, "reason": reason, **place}

    return on_worker


class _Sent(NamedTuple):
    task: Task
    allowed: set[str] | None


class _Dispatch:
    """Sends each task until a fit worker has run it, or none is left to try."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._sent: dict[Any, _Sent] = {}
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._unfit: defaultdict[str, set[str]] = defaultdict(set)
        self._tries, self._losses = Counter[str](), Counter[str]()
        self._threads: dict[str, int] = client.nthreads()
        self.causes: dict[str, str] = {}
        if not self._threads:
            _log.warning("waiting for a worker to join %s", address)

    def send(self, task: Task) -> None:
        unfit, run = self._unfit[task.solver.name], self._client.id
        allowed = set(self._threads) - unfit if unfit and self._threads else None
        if allowed == set():
            return
        self._tries[task.key] += 1
        future = self._client.submit(
            _entry_point(),
            machine.code_digest(),
            cloudpickle.dumps((task.solver, task.instance.problem, task.settings, run)),
            key=f"gwfbench-{run}-{task.key}-{self._tries[task.key]}",
            workers=allowed,
        )
        self._sent[future] = _Sent(task, allowed)
        future.add_done_callback(self._done.put)

    def results(self) -> Finished:
        from distributed import KilledWorker

        while self._sent:
            try:
                future = self._done.get(timeout=1)
            except queue.Empty:
                future = None
            self._count_workers()
            if future not in self._sent:
                continue
            task = self._sent.pop(future).task
            try:
                figures = future.result()
            except KilledWorker:
                self.causes[task.key] = "the Dask workers kept dying"
                self._losses[task.key] += 1
                if self._losses[task.key] < _MOST_LOSSES:
                    self.send(task)
                continue
            if figures.get("doubt") == SET_UP:
                self._avoid(figures["worker"], task, figures["reason"])
            else:
                self.causes.pop(task.key, None)
                yield task, figures | {"executor": "dask", "jobs": sum(self._threads.values())}

    def _avoid(self, worker: str, task: Task, reason: str) -> None:
        cause = self.causes[task.key] = f"on the worker {worker}, {task.solver.name}: {reason}"
        if worker not in self._unfit[task.solver.name]:
            self._unfit[task.solver.name].add(worker)
            _log.warning("%s; trying the other workers", cause)
        self.send(task)

    def _count_workers(self) -> None:
        before, self._threads = self._threads, self._client.nthreads()
        if before and not self._threads:
            _log.warning(
                "no worker is left at %s: waiting for one to join. Finished rows are kept.",
                self._address,
            )
        for future, (task, allowed) in list(self._sent.items()) if before != self._threads else ():
            if allowed and not allowed & set(self._threads) and not future.done():
                del self._sent[future]
                future.cancel()
                self.send(task)


def run_on_cluster(tasks: Sequence[Task], address: str) -> Finished:
    try:
        from distributed import Client
    except ImportError:
        raise Unsupported('--scheduler needs Dask: pip install ".[dask]" in a clone') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InvalidProblem(f"cannot reach the scheduler {address}: {one_line(error)}") from None
    with client:
        try:
            dispatch = _Dispatch(client, address)
            for task in tasks:
                dispatch.send(task)
            yield from dispatch.results()
        except Exception as error:
            raise Unsupported(
                f"the cluster at {address} failed: {one_line(error)}; run again to resume"
            ) from error
    if causes := list(dispatch.causes.values()):
        raise Unsupported(
            f"no worker could run {len(causes):,} of the {len(tasks):,} rows: {causes[0]}; "
            "mend that, and run again to resume"
        )
