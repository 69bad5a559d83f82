"""A solver's verdicts on a piece of a sweep, from this process or from a worker."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.batch import Batch
from gwfbench._core.kind import kind_of
from gwfbench._core.problem import Problem
from gwfbench._core.verdict import Verdict
from gwfbench._evaluation.at_once import attempt_batch, batched_solver
from gwfbench._evaluation.attempt import STATUSES, Outcome, attempt, from_loss
from gwfbench._evaluation.entrants import Reference, entrant, warmed, worker_for
from gwfbench._evaluation.first_call import example_among, tried
from gwfbench._evaluation.settings import Settings
from gwfbench._evaluation.workers.pool import Sandbox
from gwfbench._solvers.declaration import Declaration
from gwfbench._solvers.loading import Solver, SolverLike
from gwfbench._utils.errors import SolverFailed, Unsupported
from gwfbench._workflows.sweep.draws import Piece

CODES = {status: code for code, status in enumerate((*STATUSES, "skipped"))}
_DRAWS_TO_A_CALL = 256
# A lost worker costs a restart, and a timeout its wait too. So a solver gets only so many.
_PATIENCE, _COSTS = 21, {"timeout": 7, "crashed": 1}


def _optimum(verdict: Verdict) -> float:
    """The bound may be far from the optimum, unless an answer comes within the tolerance of it."""
    if not verdict.decided:
        return np.nan
    return verdict.bound if verdict.optimal else verdict.best


class Results(NamedTuple):
    """figures: 3 x draws: the status's code, the objective of a feasible answer, and the
    optimum as far as its verdict shows it.
    fault: the first draw that was left out, and why.
    """

    figures: Array
    fault: tuple[int, str] | None

    @classmethod
    def of(cls, outcomes: Iterable[Outcome]) -> Self:
        columns, fault = [], None
        for index, outcome in enumerate(outcomes):
            verdict = outcome.verdict
            if verdict is not None and verdict.feasible and np.isfinite(verdict.objective):
                columns.append((CODES[outcome.status], verdict.objective, _optimum(verdict)))
            else:
                columns.append((CODES[outcome.status], np.nan, np.nan))
                fault = fault or (index, outcome.reason)
        return cls(np.array(columns, float).reshape(-1, 3).T, fault)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        starts = np.cumsum([0, *(part.figures.shape[1] for part in parts)]).tolist()
        faults = ((at + p.fault[0], p.fault[1]) for at, p in zip(starts, parts) if p.fault)
        return cls(np.hstack([part.figures for part in parts]), next(faults, None))


def _results(solver: Solver, piece: Piece, settings: Settings) -> Results:
    if not isinstance(piece, Batch):
        return Results.of(attempt(solver, problem, settings) for problem in piece)
    found = attempt_batch(solver, piece, settings)
    verdicts, places = found.verdicts, list(found.others)
    codes = np.where(verdicts.optimal, CODES["optimal"], CODES["suboptimal"])
    figures = np.array([codes, verdicts.objective, verdicts.bound])
    figures[:, places], fault = Results.of(found.others.values())
    return Results(figures, fault and (places[fault[0]], fault[1]))


def _in_worker(reference: Reference, piece: Piece, settings: Settings) -> Results:
    return _results(warmed(reference, piece[0]), piece, settings)


@dataclass
class Player:
    """`solver` is loaded if it runs here, and otherwise what a worker loads."""

    name: str
    declaration: Declaration
    solver: Solver | Reference
    sandbox: Sandbox
    settings: Settings
    patience: int = _PATIENCE

    def play(self, piece: Piece) -> Results:
        if isinstance(self.solver, Solver):
            return _results(self.solver, piece, self.settings)
        starts = range(0, len(piece), _DRAWS_TO_A_CALL)
        return Results.joined(
            [self._sent(self.solver, piece[at : at + _DRAWS_TO_A_CALL]) for at in starts]
        )

    def _sent(self, reference: Reference, piece: Piece) -> Results:
        if self.patience <= 0:
            skipped = Outcome("skipped", "it had lost too many workers to be run again")
            return Results.of([skipped] * len(piece))
        worker = worker_for(reference, self.sandbox, piece[0])
        try:
            seconds = self.settings.timeout * len(piece)
            results = worker.call(seconds, _in_worker, reference, piece, self.settings)
        except (SolverFailed, Unsupported) as error:
            if len(piece) > 1:
                return Results.joined([self._sent(reference, [problem]) for problem in piece])
            results = Results.of([lost := from_loss(error)])
            self.patience -= _COSTS[lost.status]
        if (results.figures[0] == CODES["crashed"]).any():
            worker.restart()
        return results


def player(
    given: SolverLike, examples: Sequence[Problem], sandbox: Sandbox, settings: Settings
) -> Player:
    if (ours := batched_solver(given)) and not kind_of(examples[0]).user_code:
        return Player(ours.name, ours.declaration, ours, sandbox, settings)
    found = entrant(given, sandbox)
    if not all(map(found.declaration.refusal, examples)):
        found = tried(found, example_among(examples, found), sandbox, settings)
    return Player(found.name, found.declaration, found.reference, sandbox, settings)
