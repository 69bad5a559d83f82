"""Settling the plain entries of a batch at once. The kind's judge gets the others one by one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gwfbench._core.allocation import Allocation, Array
from gwfbench._core.batch import Batch
from gwfbench._core.batch_answers import hints_of
from gwfbench._core.batch_verdict import BatchVerdict
from gwfbench._core.judging.bounds import MARGIN, MOST_OWN_EXCESS, own_gap_limit


@dataclass(frozen=True)
class BatchedJudge:
    """figures: (batch, answers, prices) -> violations, objectives, bounds and best known
    objectives; or None.
    """

    figures: Callable[[Batch, Any, Mapping[str, Array]], Array | None]

    def objectives(self, batch: Batch, answers: Allocation) -> Array:
        figures = self.figures(batch, answers, {})
        return np.full(len(batch), np.nan) if figures is None else figures[1]

    def verdict(
        self, batch: Batch, answers: Any, tolerance: float, prices: Callable[[], dict[str, Array]]
    ) -> BatchVerdict:
        found = BatchVerdict.nothing(len(batch))
        if isinstance(answers, Allocation) and (own := hints_of(answers, len(batch))):
            found = self._at(batch, answers, own)
            # A bound from unknown prices may be loose, so it shows no answer to be short.
            found.gap[~(found.gap <= own_gap_limit(tolerance))] = np.nan
        if np.isnan(found.gap).any() and (tight := prices()):
            again = self._at(batch, answers, tight)
            is_clear = again.gap <= tolerance - MARGIN
            # `best` is never worse than the answer, so this is the distance to a better one.
            short = np.abs(again.best - again.objective) / again.best
            is_tight = np.abs(again.bound - again.best) <= tolerance * again.bound
            is_clear |= is_tight & (short > tolerance + MARGIN * np.maximum(short, 1))
            is_clear &= np.isnan(found.gap)
            if is_clear.all():
                return again
            for kept, new in zip(found, again):
                np.copyto(kept, new, where=is_clear)
        return found

    def _at(self, batch: Batch, answers: Any, prices: Mapping[str, Array]) -> BatchVerdict:
        if (figures := self.figures(batch, answers, prices)) is None:
            return BatchVerdict.nothing(len(batch))
        violation, objective, bound, best = figures
        gap = np.where(violation <= MOST_OWN_EXCESS, np.abs(bound - objective) / bound, np.nan)
        return BatchVerdict(violation, objective, bound, best, gap)
