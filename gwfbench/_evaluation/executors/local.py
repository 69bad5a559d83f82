"""Running jobs on this machine. Each one that runs has a thread, and a pool of workers."""

import queue
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from gwfbench._evaluation.executors.job import Finished, Job
from gwfbench._evaluation.workers.pool import WorkerPool
from gwfbench._utils import machine
from gwfbench._utils.threads import cores


def run_locally(jobs: Iterable[Job], at_once: int, pool: WorkerPool) -> Finished:
    """If one job runs at a time, it uses `pool`, whose workers may have started already."""
    threads = max(cores() // at_once, 1)
    place = {"executor": "local", "jobs": at_once, "threads": threads}
    place |= {"host": machine.host(), "cpu": machine.cpu()}
    if at_once == 1:
        finished = ((job, results, note) for job in jobs for _, results, note in job.run(pool))
    else:
        pool.close()
        finished = _in_threads(jobs, at_once, threads)
    try:
        for job, results, note in finished:
            results.place = place
            yield job, results, note
    finally:
        finished.close()


def _in_threads(jobs: Iterable[Job], at_once: int, threads_each: int) -> Finished:
    waiting, idle = iter(jobs), list[WorkerPool]()
    running: dict[Future[None], WorkerPool] = {}
    events: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def run(job: Job, pool: WorkerPool) -> None:
        for _, results, note in job.run(pool):
            events.put((job, results, note))

    threads = ThreadPoolExecutor(at_once)
    try:
        while True:
            while len(running) < at_once and (job := next(waiting, None)) is not None:
                pool = idle.pop() if idle else WorkerPool(threads_each)
                running[future := threads.submit(run, job, pool)] = pool
                future.add_done_callback(events.put)
            if not running:
                return
            if isinstance(event := events.get(), Future):
                idle.append(running.pop(event))
                event.result()
            else:
                yield event
    finally:
        for pool in (*idle, *running.values()):
            pool.close()
        threads.shutdown()
