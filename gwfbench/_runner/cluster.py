"""Running tasks on Dask distributed. Each of its threads keeps a sandbox of its own."""

import atexit
import logging
import threading
from collections.abc import Sequence

from gwfbench._errors import InvalidProblem, Unsupported, one_line
from gwfbench._problems.base import Problem
from gwfbench._runner import machine
from gwfbench._runner.entrants import Reference
from gwfbench._runner.local import Finished
from gwfbench._runner.measure import Figures, measure
from gwfbench._runner.plan import Task
from gwfbench._runner.sandbox import Sandbox
from gwfbench._runner.settings import Settings

_CONNECT_SECONDS = 10
_own = threading.local()


def _on_worker(reference: Reference, problem: Problem, settings: Settings, run: str) -> Figures:
    from distributed import get_worker

    worker = get_worker()
    if getattr(_own, "run", None) != run:
        # A new run gets a new process, which has not yet imported a file that has since changed.
        if hasattr(_own, "sandbox"):
            _own.sandbox.close()
        _own.run, _own.sandbox = run, Sandbox(threads=1)
        atexit.register(_own.sandbox.close)
    place = {"host": machine.host(), "cpu": machine.cpu(), "worker": worker.address, "threads": 1}
    return measure(_own.sandbox, reference, problem, settings) | place


def run_on_cluster(tasks: Sequence[Task], address: str) -> Finished:
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise Unsupported('--scheduler needs Dask: pip install ".[dask]" in a clone') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InvalidProblem(f"cannot reach the scheduler {address}: {one_line(error)}") from None
    with client:
        if not client.nthreads():
            logging.getLogger("gwfbench").info("waiting for a worker to join %s", address)
        futures = {}
        for task in tasks:
            args = task.solver.reference, task.instance.problem, task.settings, client.id
            futures[client.submit(_on_worker, *args, key=f"gwfbench-{client.id}-{task.key}")] = task
        for future in as_completed(list(futures), loop=client.loop):
            try:
                figures = future.result()
                jobs = sum(client.nthreads().values())
            except KilledWorker:
                figures, jobs = {"status": "crashed", "reason": "its Dask workers kept dying"}, None
            except Exception as error:
                raise Unsupported(
                    f"the cluster at {address} failed: {one_line(error)}; run again to resume"
                ) from error
            yield futures.pop(future), figures | {"executor": "dask", "jobs": jobs}
