"""Judging a batch entry by entry, for a kind whose solver alone works on the whole batch."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any

import numpy as np

from gwfbench._core.allocation import Allocation, Array
from gwfbench._core.batch import Batch
from gwfbench._core.batch_answers import entries_of, entry_of
from gwfbench._core.batch_verdict import BatchVerdict
from gwfbench._core.judging.batched import Reference
from gwfbench._core.kind import as_allocation, kind_of, objective_of
from gwfbench._core.problem import Problem
from gwfbench._core.verdict import shortfall
from gwfbench._utils.errors import GwfbenchError


class _NoReference(Exception):
    """It is no GwfbenchError, which a judge would take for the default solver's own failure."""


class EachEntry:
    """The kind's own judge gets each entry. The default solver runs once, on all cores."""

    is_quick = False

    def objectives(self, batch: Batch, answers: Allocation) -> Array:
        found = np.full(len(batch), np.nan)
        for index, problem in enumerate(batch):
            with suppress(GwfbenchError):
                found[index] = objective_of(
                    problem, as_allocation(problem, entry_of(answers, index))
                )
        return found

    def violations(self, batch: Batch, answers: Allocation) -> Array:
        return np.full(len(batch), np.nan)

    def verdict(
        self, batch: Batch, answers: Any, tolerance: float, prices: Callable[[], dict[str, Array]]
    ) -> BatchVerdict:
        found, answer_to = BatchVerdict.nothing(len(batch)), entries_of(answers, len(batch))
        reference = cache(prices)
        for index, problem in enumerate(batch):
            solve = partial(_solved, reference, index, problem)
            with suppress(GwfbenchError, _NoReference):
                allocation = as_allocation(problem, answer_to(index))
                verdict = kind_of(problem).judge.verdict(problem, allocation, tolerance, solve)
                # A batch keeps only figures, from which it can write no other reason than this.
                usual = shortfall(verdict.objective, verdict.best, verdict.gap)
                if verdict.optimal or (verdict.reason == usual and verdict.gap > tolerance):
                    for name, values in found._asdict().items():
                        values[index] = getattr(verdict, name)
        return found


def _solved(
    reference: Callable[[], dict[str, Array]], index: int, entry: Problem, problem: Problem
) -> Allocation:
    if problem is entry and isinstance(found := reference(), Reference):
        with suppress(GwfbenchError):
            return as_allocation(problem, entry_of(found.answers, index))
    raise _NoReference
