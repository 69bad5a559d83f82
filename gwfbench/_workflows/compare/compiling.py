"""Filling numba's cache on every core, before anything is timed."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from gwfbench._core.kind import Kind
from gwfbench._evaluation.executors import Executor
from gwfbench._evaluation.pipeline import evaluate
from gwfbench._evaluation.results import Results
from gwfbench._evaluation.settings import Settings
from gwfbench._evaluation.workers.pool import WorkerPool
from gwfbench._solvers.spec import SolverSpec
from gwfbench._utils.threads import cores
from gwfbench._workflows.compare.plan import Task
from gwfbench.generators import generate

# Fewer compiled solvers than this do not repay the start of more workers.
_WORTH_SHARING = 8
_MOST_COMPILERS = 4


@dataclass(frozen=True)
class _Compilation:
    """One solver and kind go to one worker, so that no kernel is compiled twice at once."""

    kind: Kind
    solvers: list[SolverSpec]
    mixes: list[frozenset[str]]

    def run(self, pool: WorkerPool) -> Iterator[tuple[SolverSpec, Results, None]]:
        problems = [generate(kind=self.kind, features=features) for features in self.mixes]
        yield self.solvers[0], evaluate(pool, self.solvers[0], problems, Settings()), None


def compile_ahead(tasks: Sequence[Task]) -> None:
    mixes: dict[tuple[Kind, SolverSpec], dict[frozenset[str], None]] = {}
    for task in tasks:
        if task.solver.declaration.counting == "kernels":
            mixes.setdefault((task.kind, task.solver), {})[task.instance.problem.features] = None
    if len(mixes) < _WORTH_SHARING or cores() == 1:
        return
    logging.getLogger("gwfbench").info("loading the solvers; the first run compiles them")
    jobs = (_Compilation(kind, [solver], list(used)) for (kind, solver), used in mixes.items())
    list(Executor(min(cores(), _MOST_COMPILERS)).run(jobs, WorkerPool(), "compilations"))
