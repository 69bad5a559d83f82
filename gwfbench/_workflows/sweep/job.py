"""One job of a sweep: a range of draws, at some values, for the solvers that still lack them."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.batch import Problems, taken
from gwfbench._core.brackets import Brackets
from gwfbench._core.kind import Kind, maximises
from gwfbench._evaluation.kind_calls import KindCalls
from gwfbench._evaluation.pipeline import evaluate
from gwfbench._evaluation.results import Result, Results
from gwfbench._evaluation.reuse import STOPPED
from gwfbench._evaluation.settings import Settings
from gwfbench._evaluation.workers.pool import WorkerPool
from gwfbench._io.sweep_store import Piece
from gwfbench._solvers.spec import SolverSpec
from gwfbench._workflows.averages import records_of, tightest_of
from gwfbench._workflows.reference import Reference
from gwfbench._workflows.sweep.draws import Draws, digest_of

# If the reference solver is slow, its problems are judged and stored after this long.
_SECONDS_FOR_A_PIECE = 1.0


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
        calls = KindCalls(pool, self.settings)
        drawn = self.draws.at(list(self.missing_draws), calls)
        for missing_draws, problems in zip(self.missing_draws.values(), drawn):
            reference = Reference(self.kind, calls)
            brackets = _ReferenceBrackets(reference, problems)
            for missing, rows in _in_turn(missing_draws, first, problems, reference):
                if (patience := missing.patience - spent[missing.solver]) <= 0:
                    continue
                solver, own = self.solvers[missing.solver], problems[rows.start : rows.stop]
                # Our batched kernels need no worker, and cannot be stopped for one problem.
                limited = not solver.declaration.on_batch
                settings = replace(reference.settings, limits_our_solvers=limited)
                results = evaluate(pool, solver, own, settings, patience)
                records = records_of(results)
                spent[missing.solver] += int(records["restart_cost"].sum())
                consulted = brackets.narrow(records, rows.start, solver, results)
                facts = self._facts(results, records, consulted)
                if self.settings.tracks_reads and not self.draws.follows_from_recipe:
                    facts["digest"] = digest_of(own[: len(results)])
                piece = Piece(missing.series, first + rows.start, records, facts)
                yield solver, results, (missing, piece)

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


def _in_turn(
    missing_draws: list[MissingDraws], first: int, problems: Problems, reference: Reference
) -> Iterator[tuple[MissingDraws, range]]:
    """Each solver's rows of `problems`. A slow reference solver cuts them into several turns."""
    wanted = [range(each.draws.start - first, each.draws.stop - first) for each in missing_draws]
    start, stop = min(rows.start for rows in wanted), max(rows.stop for rows in wanted)

    def between(low: int, high: int) -> Iterator[tuple[MissingDraws, range]]:
        for missing, rows in zip(missing_draws, wanted):
            if part := range(max(rows.start, low), min(rows.stop, high)):
                yield missing, part

    since = time.perf_counter()
    for solved in reference.solve_ahead(problems, range(start, stop)):
        if time.perf_counter() - since > _SECONDS_FOR_A_PIECE:
            yield from between(start, solved.stop)
            start, since = solved.stop, time.perf_counter()
    yield from between(start, stop)


class _ReferenceBrackets:
    """The verdicts on the reference solver's answers, which may close a bracket that is open.

    Each draw gets at most one.
    """

    def __init__(self, reference: Reference, problems: Problems) -> None:
        self._reference, self._problems = reference, problems
        self._found: dict[int, tuple[Array, Result]] = {}
        self._maximises = maximises(problems[0])

    def narrow(
        self, records: Array, start: int, solver: SolverSpec, results: Results
    ) -> list[Result]:
        """Narrow the brackets of the draws from `start` on. Returns the results that it used."""
        if solver == self._reference.solver:
            self._found |= {start + at: (records[at], row) for at, row in results.singles.items()}
            return []
        is_open = Brackets(records["best"], records["bound"]).is_open
        wanted = (start + np.flatnonzero(is_open)).tolist()
        if lacking := [index for index in wanted if index not in self._found]:
            found = self._reference.results(taken(self._problems, lacking))
            pairs = zip(records_of(found), found)
            self._found |= dict(zip(lacking, pairs))
        if not (consulted := [index for index in wanted if index in self._found]):
            return []
        theirs, rows = zip(*(self._found[index] for index in consulted))
        places = np.array(consulted) - start
        both = np.array([records[places], np.array(theirs)])
        narrowed = tightest_of(both, maximises=self._maximises)
        records["best"][places], records["bound"][places] = narrowed
        return list(rows)
