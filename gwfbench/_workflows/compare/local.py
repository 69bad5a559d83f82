"""Running tasks on this machine, with a sandbox for each job."""

import logging
import queue
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any

from gwfbench._evaluation.attempt import attempt_in
from gwfbench._evaluation.entrants import owner_of
from gwfbench._evaluation.measure import Figures, measure
from gwfbench._evaluation.settings import Settings
from gwfbench._evaluation.workers.pool import MOST_WORKERS, Sandbox
from gwfbench._kinds.registry import KINDS
from gwfbench._utils import machine
from gwfbench._utils.threads import cores
from gwfbench._workflows.compare.plan import Task
from gwfbench.generators import generate

Finished = Generator[tuple[Task, Figures], None, None]

# Fewer compiled solvers than this do not repay the start of more workers.
_WORTH_SHARING = 8
_MOST_COMPILERS = 4


def _spread(
    work: Callable[[Sandbox, Any], Any], items: Sequence[Any], sandboxes: list[Sandbox]
) -> Generator[tuple[Any, Any], None, None]:
    idle: queue.SimpleQueue[Sandbox] = queue.SimpleQueue()
    for sandbox in sandboxes:
        idle.put(sandbox)

    def run(item: Any) -> tuple[Any, Any]:
        sandbox = idle.get()
        try:
            return item, work(sandbox, item)
        finally:
            idle.put(sandbox)

    threads = ThreadPoolExecutor(len(sandboxes))
    try:
        for future in as_completed([threads.submit(run, item) for item in items]):
            yield future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for sandbox in sandboxes:
            sandbox.close()
        threads.shutdown()


def compile_ahead(tasks: Sequence[Task]) -> None:
    """Fill numba's cache on every core, before anything is timed."""
    needs = {
        (task.solver.reference, task.instance.problem.kind, task.instance.problem.features): None
        for task in tasks
        if task.solver.declaration.counting == "kernels" and task.instance.problem.kind in KINDS
    }
    # One solver and kind goes to one worker, so that no kernel is compiled twice at once.
    lots: dict[tuple[Any, str], list[frozenset[str]]] = {}
    for reference, kind, features in needs:
        lots.setdefault((reference, kind), []).append(features)
    if len(lots) < _WORTH_SHARING or cores() == 1:
        return
    logging.getLogger("gwfbench").info("loading the solvers; the first run compiles them")

    def warm(sandbox: Sandbox, lot: tuple[Any, str]) -> None:
        for features in lots[lot]:
            attempt_in(sandbox, lot[0], generate(kind=lot[1], features=features), Settings())

    sandboxes = [Sandbox() for _ in range(min(cores(), _MOST_COMPILERS))]
    list(_spread(warm, list(lots), sandboxes))


def run_locally(tasks: Sequence[Task], jobs: int, first: Sandbox) -> Finished:
    """`first` is a running sandbox, which a single job takes over."""
    threads = max(cores() // jobs, 1)
    sandboxes = [first] if jobs == 1 else [Sandbox(threads) for _ in range(min(jobs, len(tasks)))]
    if jobs > 1:
        first.close()
    place = {"executor": "local", "jobs": jobs, "threads": threads}
    place |= {"host": machine.host(), "cpu": machine.cpu()}

    def work(sandbox: Sandbox, task: Task) -> Figures:
        return measure(sandbox, task.solver.reference, task.instance.problem, task.settings) | place

    if len({owner_of(task.solver.reference) for task in tasks}) > MOST_WORKERS:
        # Taking turns, they would each need a new worker for every row.
        tasks = sorted(tasks, key=lambda task: owner_of(task.solver.reference))
    return _spread(work, tasks, sandboxes)
