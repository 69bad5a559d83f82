"""A solver's verdicts on a piece of a sweep, from this process or from a worker."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.problem import Problem
from gwfbench._evaluation import results as evaluation
from gwfbench._evaluation.pipeline import Problems, evaluate, loss_cost
from gwfbench._evaluation.preparation import prepare, with_call
from gwfbench._evaluation.results import STATUSES
from gwfbench._evaluation.settings import Settings
from gwfbench._evaluation.workers.pool import WorkerPool
from gwfbench._solvers.spec import SolverLike, SolverSpec

CODES = {status: code for code, status in enumerate((*STATUSES, "skipped"))}
_PATIENCE = 21


class Results(NamedTuple):
    """figures: 3 x draws: the status's code, the objective of a feasible answer, and the
    optimum as far as its verdict shows it.
    fault: the first draw that was left out, and why.
    """

    figures: Array
    fault: tuple[int, str] | None

    @classmethod
    def of(cls, found: evaluation.Results) -> Self:
        verdicts = found.verdicts
        counts = verdicts.feasible & np.isfinite(verdicts.objective)
        optima = np.where(verdicts.optimal, verdicts.bound, verdicts.best)
        optima = np.where(counts & verdicts.decided, optima, np.nan)
        figures = np.array([found.status, np.where(counts, verdicts.objective, np.nan), optima])
        first = int(counts.argmin())
        return cls(figures, None if counts[first] else (first, found[first].reason))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        starts = np.cumsum([0, *(part.figures.shape[1] for part in parts)]).tolist()
        faults = ((at + p.fault[0], p.fault[1]) for at, p in zip(starts, parts) if p.fault)
        return cls(np.hstack([part.figures for part in parts]), next(faults, None))


@dataclass
class Player:
    name: str
    solver: SolverSpec
    pool: WorkerPool
    settings: Settings
    patience: int = _PATIENCE

    def play(self, piece: Problems) -> Results:
        parts, rest = [], len(piece)
        if self.patience > 0:
            found = evaluate(self.pool, self.solver, piece, self.settings, self.patience)
            self.patience -= sum(map(loss_cost, found.singles.values()))
            parts, rest = [Results.of(found)], rest - len(found)
        if rest:
            skipped = np.tile([[CODES["skipped"]], [np.nan], [np.nan]], rest)
            parts.append(Results(skipped, (0, "it had lost too many workers to be run again")))
        return Results.joined(parts)


def player(
    given: SolverLike, examples: Sequence[Problem], pool: WorkerPool, settings: Settings
) -> Player:
    found = prepare(pool, given, replace(settings, limits_our_solvers=False))
    is_limited = not found.declaration.on_batch
    settings = replace(settings, limits_our_solvers=is_limited, keeps_answers=False)
    if not all(map(found.declaration.refusal, examples)):
        found = with_call(pool, found, examples, settings)
    return Player(found.name, found, pool, settings)
