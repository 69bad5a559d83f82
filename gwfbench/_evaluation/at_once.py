"""A solver's attempt at a whole batch, in this process."""

from dataclasses import dataclass

import numpy as np

from gwfbench._core.allocation import Allocation
from gwfbench._core.batch import Batch
from gwfbench._core.batch_answers import entry_of
from gwfbench._core.batch_verdict import BatchVerdict, Verdicts
from gwfbench._evaluation.attempt import Outcome, attempt
from gwfbench._evaluation.settings import Settings
from gwfbench._evaluation.solve import at_once
from gwfbench._evaluation.verify import batch_verdict_on
from gwfbench._solvers import registered, resolve
from gwfbench._solvers.loading import Solver
from gwfbench._solvers.names import is_ours


@dataclass(frozen=True)
class Attempts:
    """others: the entries that were solved and judged singly. The arrays do not hold for those."""

    answers: Allocation | None
    verdicts: Verdicts
    others: dict[int, Outcome]

    def __getitem__(self, index: int) -> Outcome:
        if index in self.others or self.answers is None:
            return self.others[index]
        verdict = self.verdicts[index]
        fault = "" if verdict else "gap"
        return Outcome(
            verdict.status, verdict.reason, fault, entry_of(self.answers, index), verdict
        )


def batched_solver(name: object) -> Solver | None:
    """One of ours that has kernels for batches. Those need no worker."""
    if not isinstance(name, str) or name not in registered() or not is_ours(registered()[name]):
        return None
    found = resolve(name)
    return found if found.declaration.on_batch else None


def attempt_batch(solver: Solver, batch: Batch, settings: Settings) -> Attempts:
    with np.errstate(all="ignore"):
        answers = at_once(batch, solver)
    batch_verdict = BatchVerdict.nothing(len(batch))
    if answers:
        batch_verdict = batch_verdict_on(batch, answers, settings.tolerance)
    rest = np.flatnonzero(np.isnan(batch_verdict.gap)).tolist()
    others = {index: attempt(solver, batch[index], settings) for index in rest}
    return Attempts(answers, Verdicts(batch_verdict, settings.tolerance, {}), others)
