"""What an executor needs to know about a job."""

from collections.abc import Generator, Iterator, Sequence
from typing import Any, Protocol

from gwfbench._core.kind import Kind
from gwfbench._evaluation.results import Results
from gwfbench._evaluation.workers.pool import WorkerPool
from gwfbench._solvers.spec import SolverSpec


class Job(Protocol):
    """It must be possible to pickle it."""

    @property
    def kind(self) -> Kind: ...

    @property
    def solvers(self) -> Sequence[SolverSpec]: ...

    def run(self, pool: WorkerPool) -> Iterator[tuple[SolverSpec, Results, Any]]:
        """For each call of `evaluate`: the solver, its results, and the job's own note on them."""


# Each job, with the results and the note of one of its calls, as soon as they are ready.
Finished = Generator[tuple[Any, Results, Any], None, None]
