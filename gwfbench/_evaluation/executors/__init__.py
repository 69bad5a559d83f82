"""Running jobs in this process, in local workers, or on a Dask cluster.

A job is a piece of a command's work that calls `evaluate`. It gives the same results wherever
it runs.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from gwfbench._evaluation.executors.cluster import run_on_cluster
from gwfbench._evaluation.executors.job import Finished, Job
from gwfbench._evaluation.executors.local import run_locally
from gwfbench._evaluation.settings import check_whole
from gwfbench._evaluation.workers.pool import WorkerPool
from gwfbench._utils.errors import InvalidProblem


@dataclass(frozen=True)
class Executor:
    """jobs: how many run at once on this machine.
    scheduler: the address of a Dask scheduler, which runs them instead.
    """

    jobs: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        check_whole("jobs", self.jobs, 1)
        if self.scheduler and self.jobs != 1:
            raise InvalidProblem(
                "give jobs or a scheduler, not both: the cluster sets its own size"
            )

    def run(self, jobs: Iterable[Job], pool: WorkerPool, noun: str) -> Finished:
        """Takes each job only when there is room for it. `noun` is what messages call the jobs."""
        if self.scheduler:
            return run_on_cluster(jobs, self.scheduler, noun)
        return run_locally(jobs, self.jobs, pool)
