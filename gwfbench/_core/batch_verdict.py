"""What a judge says of the answers to a batch."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.brackets import Brackets
from gwfbench._core.verdict import Verdict, shortfall

_FIGURES = ("feasible", "optimal", "decided", "violation", "objective", "bound", "best", "gap")


class BatchVerdict(NamedTuple):
    """The figures of the entries that are plainly feasible. A gap of NaN leaves an entry open.

    An open entry has other figures only if it plainly violates a constraint.
    """

    violation: Array
    objective: Array
    bound: Array
    best: Array
    gap: Array

    @classmethod
    def nothing(cls, count: int) -> "BatchVerdict":
        return cls(*np.full((5, count), np.nan))


@np.errstate(all="ignore")
def relative_gaps(objective: Array, bound: Array) -> Array:
    gaps = bound - objective
    np.divide(gaps, bound, out=gaps, where=gaps != 0)
    return np.abs(gaps, out=gaps)


class Deferred(NamedTuple):
    """Entries with known figures, and the judge to call if somebody reads their reasons."""

    entries: Array
    judge: Callable[[int], Verdict]


class Verdicts:
    """The fields of a `Verdict`, as arrays. It is true when every entry is optimal."""

    def __init__(
        self,
        figures: BatchVerdict,
        tolerance: float,
        others: dict[int, Verdict],
        deferred: Deferred | None = None,
    ) -> None:
        self.violation, self.objective, self.bound, self.best, self.gap = figures
        self.feasible, self.optimal = ~np.isnan(self.gap), self.gap <= tolerance
        self.decided = self.feasible.copy()
        self._others, self._deferred = others, deferred
        if deferred:
            self.decided |= deferred.entries
            np.copyto(self.gap, relative_gaps(self.objective, self.bound), where=deferred.entries)
        for name in _FIGURES:
            getattr(self, name)[list(others)] = [getattr(each, name) for each in others.values()]

    def __bool__(self) -> bool:
        return bool(self.optimal.all())

    def __len__(self) -> int:
        return len(self.gap)

    def __getitem__(self, index: int) -> Verdict:
        index = range(len(self))[index]
        if self._deferred and self._deferred.entries[index] and index not in self._others:
            self._others[index] = self._deferred.judge(index)
        if index in self._others:
            return self._others[index]
        figures = {name: getattr(self, name)[index].item() for name in _FIGURES}
        numbers = figures["objective"], figures["best"], figures["gap"]
        return Verdict(**figures, reason="" if figures["optimal"] else shortfall(*numbers))

    def __iter__(self) -> Iterator[Verdict]:
        return (self[index] for index in range(len(self)))

    def __repr__(self) -> str:
        first = "".join(
            f"; entry {index}: {self[index].reason}" for index in np.flatnonzero(~self.optimal)[:1]
        )
        undecided = f", {count:,} undecided" if (count := (~self.decided).sum()) else ""
        return f"<verdicts: {self.optimal.sum():,} of {len(self):,} optimal{undecided}{first}>"

    @property
    def loss_interval(self) -> tuple[Array, Array]:
        """Each answer's loss against the best known answer, and against the proved bound.

        The two are equal where the optimum is known, and NaN where the answer is not feasible.
        """
        return Brackets.of(self).losses(self.objective)

    @property
    def status(self) -> Array:
        cases = [~self.decided, self.optimal, self.feasible]
        return np.select(cases, ["undecided", "optimal", "suboptimal"], "violates")

    @property
    def constraint(self) -> Array:
        return self._words("constraint")

    @property
    def reason(self) -> Array:
        return self._words("reason")

    def _words(self, name: str) -> Array:
        words = np.full(len(self), "", object)
        for index in np.flatnonzero(~self.optimal).tolist():
            words[index] = getattr(self[index], name)
        return words
