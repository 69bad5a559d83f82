"""What a Dask worker does with a task. Each of its threads keeps a sandbox of its own."""

import atexit
import threading
from pathlib import Path

from gwfbench._core.problem import Problem
from gwfbench._evaluation.entrants import Entrant, worker_for
from gwfbench._evaluation.measure import Figures, measure
from gwfbench._evaluation.settings import Settings
from gwfbench._evaluation.workers.pool import Sandbox
from gwfbench._evaluation.workers.reads import Reads
from gwfbench._evaluation.workers.worker import SET_UP
from gwfbench._utils import machine
from gwfbench._utils.errors import SolverFailed

OTHER_CODE = "its gwfbench is not the same as this one, so its verdicts cannot be trusted"
_own = threading.local()


def _sandbox(run: str) -> Sandbox:
    if getattr(_own, "run", None) != run:
        # A new run gets new processes, which have not yet imported a file that has since changed.
        if hasattr(_own, "sandbox"):
            _own.sandbox.close()
        _own.run, _own.sandbox = run, Sandbox(threads=1)
        atexit.register(_own.sandbox.close)
    return _own.sandbox


def _differing(theirs: Reads, ours: Reads) -> list[str]:
    """The names of the files that both sides have read, with different content."""
    states = {(Path(path).name, state) for path, state in theirs.items()}
    names = {name for name, _ in states}
    read = ((Path(path).name, state) for path, state in ours.items())
    return [name for name, state in read if name in names and (name, state) not in states]


def serve(code: str, solver: Entrant, problem: Problem, settings: Settings, run: str) -> Figures:
    sandbox = _sandbox(run)
    try:
        # The judge runs in that process, which loads gwfbench from the disk as it is now.
        if worker_for(solver.reference, sandbox, problem).call(0, machine.code_digest) != code:
            return {"doubt": SET_UP, "reason": OTHER_CODE}
    except SolverFailed as error:
        return {"doubt": SET_UP, "reason": str(error)}
    figures = measure(sandbox, solver.reference, problem, settings)
    for name in _differing(solver.reads, figures["reads"]):
        return {"doubt": SET_UP, "reason": f"its {name} is not the same as the one here"}
    return figures | {"host": machine.host(), "cpu": machine.cpu(), "threads": 1}
