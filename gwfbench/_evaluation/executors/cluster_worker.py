"""What a Dask worker does with a job. Each of its threads keeps a pool of workers of its own."""

import atexit
import threading
from pathlib import Path
from typing import Any

from gwfbench._evaluation.executors.job import Job
from gwfbench._evaluation.results import Results
from gwfbench._evaluation.settings import Settings
from gwfbench._evaluation.workers.pool import WorkerPool
from gwfbench._evaluation.workers.reads import Reads
from gwfbench._evaluation.workers.worker import SET_UP
from gwfbench._utils import machine
from gwfbench._utils.errors import SolverFailed

OTHER_CODE = "its gwfbench is not the same as this one, so its verdicts cannot be trusted"
_this_thread = threading.local()


def _pool(run: str) -> WorkerPool:
    if getattr(_this_thread, "run", None) != run:
        # A new run gets new processes, which have not yet imported a file that has since changed.
        if hasattr(_this_thread, "pool"):
            _this_thread.pool.close()
        _this_thread.run, _this_thread.pool = run, WorkerPool(threads=1)
        atexit.register(_this_thread.pool.close)
    return _this_thread.pool


def _differing(theirs: Reads, ours: Reads) -> list[str]:
    """The names of the files that both sides have read, with different content."""
    states = {(Path(path).name, state) for path, state in theirs.items()}
    names = {name for name, _ in states}
    read = ((Path(path).name, state) for path, state in ours.items())
    return [name for name, state in read if name in names and (name, state) not in states]


def serve(code: str, job: Job, run: str) -> list[tuple[Results, Any]] | str:
    """The job's results with their notes, or else the reason that this worker is unfit for it."""
    pool, finished = _pool(run), []
    for solver in job.solvers:
        try:
            # The judge runs in that process, which loads gwfbench from the disk as it is now.
            if pool.worker_for(solver, job.kind, Settings()).call(0, machine.code_digest) != code:
                return OTHER_CODE
        except SolverFailed as error:
            return f"{solver.name}: {error}"
    for solver, results, note in job.run(pool):
        if changed := _differing(solver.reads, results.reads):
            return f"{solver.name}: its {changed[0]} is not the same as the one here"
        if lacking := [row for row in results.singles.values() if row.doubt == SET_UP]:
            return f"{solver.name}: {lacking[0].reason}"
        results.place = {"host": machine.host(), "cpu": machine.cpu(), "threads": 1}
        finished.append((results, note))
    return finished
