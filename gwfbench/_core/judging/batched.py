"""Judging the plain entries of a batch at once. The kind's judge gets the others one by one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gwfbench._core.allocation import Allocation, Array
from gwfbench._core.batch import Batch
from gwfbench._core.batch_answers import hints_of
from gwfbench._core.batch_verdict import BatchVerdict, relative_gaps
from gwfbench._core.judging.bounds import MARGIN, MOST_OWN_EXCESS, own_gap_limit, rounding_error
from gwfbench._core.kind import maximises


class Figures(NamedTuple):
    """One number for each entry, which is NaN wherever the single judge might find another.

    violation: it may be an overestimate only if it is at most MOST_OWN_EXCESS.
    earned: the objective, less what the answer gained from its violation.
    bound: the dual bound at the given prices, if float64 plainly holds it.
    """

    violation: Array
    objective: Array
    earned: Array
    bound: Array


class Reference(dict[str, Array]):
    """The default solver's multipliers, with the answers that they came with."""

    def __init__(self, answers: Allocation, count: int) -> None:
        super().__init__(hints_of(answers, count))
        self.answers = answers


@dataclass(frozen=True)
class BatchedJudge:
    """figures: (batch, answers, prices, tolerance) -> their figures, or None for a batch or a form
    of answer that it does not take.
    """

    figures: Callable[[Batch, Any, Mapping[str, Array], float], Figures | None]
    is_quick = True

    @np.errstate(all="ignore")
    def objectives(self, batch: Batch, answers: Allocation) -> Array:
        figures = self.figures(batch, answers, {}, 0.0)
        return np.full(len(batch), np.nan) if figures is None else figures.objective

    @np.errstate(all="ignore")
    def violations(self, batch: Batch, answers: Allocation) -> Array:
        figures = self.figures(batch, answers, {}, 0.0)
        return np.full(len(batch), np.nan) if figures is None else figures.violation

    def verdict(
        self, batch: Batch, answers: Any, tolerance: float, prices: Callable[[], dict[str, Array]]
    ) -> BatchVerdict:
        found = self._on_own_prices(batch, answers, tolerance)
        is_open = np.isnan(found.gap)
        if is_open.any() and isinstance(reference := prices(), Reference):
            again = self._against(reference, batch, answers, tolerance)
            for kept, new in zip(found, again):
                np.copyto(kept, new, where=is_open)
        return found

    def _on_own_prices(self, batch: Batch, answers: Any, tolerance: float) -> BatchVerdict:
        """A bound from unknown prices may be loose, so it can only show an answer to be optimal."""
        own = hints_of(answers, len(batch)) if isinstance(answers, Allocation) else {}
        if not own or (figures := self.figures(batch, answers, own, tolerance)) is None:
            return BatchVerdict.nothing(len(batch))
        violation, objective, earned, bound = figures
        gap = relative_gaps(objective, bound)
        if (earned != objective).any():
            np.maximum(gap, relative_gaps(earned, bound), out=gap)
        passes = (violation <= MOST_OWN_EXCESS) & (gap <= own_gap_limit(tolerance))
        return _only(passes, violation, objective, bound, objective.copy(), gap)

    def _against(
        self, reference: Reference, batch: Batch, answers: Any, tolerance: float
    ) -> BatchVerdict:
        """The rules of `Evidence`, wherever a figure is clear of the tolerance."""
        if (figures := self.figures(batch, answers, reference, tolerance)) is None:
            return BatchVerdict.nothing(len(batch))
        violation, objective, earned, bound = figures
        sign, margin = 1 if maximises(batch) else -1, MARGIN + rounding_error(batch.size)
        gap = relative_gaps(objective, bound)
        earned_gap = np.where(sign * earned > sign * bound, 0.0, relative_gaps(earned, bound))
        gap = np.where(gap <= tolerance, np.maximum(gap, earned_gap), gap)
        is_exact = violation <= min(MOST_OWN_EXCESS, tolerance)
        is_feasible = is_exact | (violation <= tolerance - margin)
        passes = is_feasible & (gap <= tolerance - margin)
        # A larger gap may be the fault of a loose bound, unless a feasible answer comes near that.
        is_best = passes & is_exact & (gap <= own_gap_limit(tolerance))
        if is_best.all():
            return BatchVerdict(violation, objective, bound, objective.copy(), gap)
        best = self._feasible_objectives(batch, reference.answers)
        best = np.where(sign * best > sign * bound, bound, best)
        is_tight = relative_gaps(best, bound) <= min(tolerance, 1e-9)
        short = sign * (best - objective) / np.abs(best)
        falls_short = is_feasible & (short > tolerance + margin) & (gap < np.inf)
        violates = (violation > tolerance + margin) & (violation < np.inf) & np.isfinite(objective)
        is_clear = is_best | (is_tight & (passes | falls_short | violates))
        best = np.where(is_best | (is_exact & (short < 0)), objective, best)
        return _only(is_clear, violation, objective, bound, best, np.where(violates, np.nan, gap))

    def _feasible_objectives(self, batch: Batch, answers: Allocation) -> Array:
        if (figures := self.figures(batch, answers, {}, 0.0)) is None:
            return np.full(len(batch), np.nan)
        return np.where(figures.violation <= MOST_OWN_EXCESS, figures.objective, np.nan)


def _only(is_clear: Array, *figures: Array) -> BatchVerdict:
    if is_clear.all():
        return BatchVerdict(*figures)
    return BatchVerdict(*np.where(is_clear, figures, np.nan))
