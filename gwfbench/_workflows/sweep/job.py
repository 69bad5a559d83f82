"""One job of a sweep: a range of draws, at some values, for the solvers that still lack them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.batch import Batch
from gwfbench._core.kind import Kind
from gwfbench._evaluation.kind_calls import KindCalls
from gwfbench._evaluation.pipeline import Problems, evaluate
from gwfbench._evaluation.results import Result, Results
from gwfbench._evaluation.reuse import STOPPED
from gwfbench._evaluation.settings import Settings
from gwfbench._evaluation.workers.pool import WorkerPool
from gwfbench._io.sweep_store import Piece
from gwfbench._solvers.spec import SolverSpec, spec_of
from gwfbench._workflows.averages import records_of
from gwfbench._workflows.sweep.draws import Draws, digest_of
from gwfbench._workflows.sweep.plan import PATIENCE


class MissingDraws(NamedTuple):
    """Draws that a series lacks.

    place, solver: the positions of its value and its solver in the sweep's lists.
    patience: how much the solver's lost workers may cost in this job, up to this value.
    """

    series: str
    place: int
    solver: int
    draws: range
    patience: int


@dataclass(frozen=True)
class SweepJob:
    """missing_draws: by value, what is to be run."""

    draws: Draws
    missing_draws: dict[Any, list[MissingDraws]]
    solvers: list[SolverSpec]
    settings: Settings

    @property
    def kind(self) -> Kind:
        return self.draws.kind

    def run(
        self, pool: WorkerPool
    ) -> Iterator[tuple[SolverSpec, Results, tuple[MissingDraws, Piece]]]:
        """Each note holds some missing draws, and the piece with their results."""
        spent, first = [0] * len(self.solvers), self.draws.numbers.start
        drawn = self.draws.at(list(self.missing_draws), KindCalls(pool, self.settings))
        for missing_draws, problems in zip(self.missing_draws.values(), drawn):
            reference = _Reference(pool, problems, self.kind, self.settings)
            for missing in missing_draws:
                if (patience := missing.patience - spent[missing.solver]) <= 0:
                    continue
                solver, start = self.solvers[missing.solver], missing.draws.start - first
                # Our batched kernels need no worker, and cannot be stopped for one problem.
                limited = not solver.declaration.on_batch
                settings = replace(self.settings, limits_our_solvers=limited)
                own = problems[start : start + len(missing.draws)]
                results = evaluate(pool, solver, own, settings, patience)
                records = records_of(results)
                spent[missing.solver] += int(records["restart_cost"].sum())
                consulted = reference.fill_in(records, start, solver, results)
                facts = self._facts(results, records, consulted)
                if self.settings.tracks_reads and not self.draws.follows_from_recipe:
                    facts["digest"] = digest_of(own[: len(results)])
                yield (
                    solver,
                    results,
                    (missing, Piece(missing.series, missing.draws.start, records, facts)),
                )

    def _facts(self, results: Results, records: Array, consulted: list[Result]) -> dict[str, Any]:
        """What `still_stands` needs, for the worst of the draws; and the first that failed."""
        rows = [*results.singles.values(), *consulted]
        facts = {
            "timeout": self.settings.timeout,
            "memory_mb": self.settings.memory_mb,
            "reads": dict(results.reads),
            "doubt": next((row.doubt for row in rows if row.doubt), ""),
            "status": next((row.status for row in rows if row.status in STOPPED), ""),
            "seconds": max((row.seconds for row in rows), default=0),
        }
        if (left_out := np.flatnonzero(np.isnan(records["objective"]))).size:
            facts["fault"] = results[int(left_out[0])].reason
        return facts


class _Reference:
    """The kind's reference solver, which finds the optimum where a verdict leaves it open.

    It runs at most once on each draw.
    """

    def __init__(
        self, pool: WorkerPool, problems: Problems, kind: Kind, settings: Settings
    ) -> None:
        self._pool, self._problems, self._solver = pool, problems, spec_of(kind.reference_solver)
        self._settings = replace(settings, limits_our_solvers=False)
        self._found: dict[int, tuple[float, Result]] = {}

    def fill_in(
        self, records: Array, start: int, solver: SolverSpec, results: Results
    ) -> list[Result]:
        """Complete the optima of the draws from `start` on. Returns the results that it used."""
        if solver == self._solver:
            known = results.singles.items()
            self._found |= {start + at: (records["optimum"][at], row) for at, row in known}
            return []
        is_open = np.isnan(records["optimum"]) & ~np.isnan(records["objective"])
        wanted = (start + np.flatnonzero(is_open)).tolist()
        if lacking := [index for index in wanted if index not in self._found]:
            problems = self._problems
            if isinstance(problems, Batch):
                problems = problems[np.array(lacking)]
            else:
                problems = [problems[index] for index in lacking]
            found = evaluate(self._pool, self._solver, problems, self._settings, PATIENCE)
            self._found |= dict(zip(lacking, zip(records_of(found)["optimum"], found)))
        consulted = [index for index in wanted if index in self._found]
        for index in consulted:
            records["optimum"][index - start] = self._found[index][0]
        return [self._found[index][1] for index in consulted]
