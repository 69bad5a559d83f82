"""Where the optimum lies, and what an answer loses against it.

A bracket runs from the best known objective to the proved bound. It is closed if the two agree
to the tolerance, and only then is the best known objective called the optimum.
"""

from typing import Any, NamedTuple

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.verdict import TOLERANCE

# A smaller loss may be the bound's own error, and counts as 0.
_LOOSEST_BOUND = 1e-9


@np.errstate(all="ignore")
def _agree(best: Any, bound: Any) -> Any:
    return np.abs(bound - best) <= TOLERANCE * np.abs(best)


def shortfalls_of(objectives: Any, optima: Any) -> Array:
    shortfalls = np.abs(optima - objectives)
    return np.where(shortfalls <= _LOOSEST_BOUND * np.abs(optima), 0.0, shortfalls)


@np.errstate(all="ignore")
def losses_of(objectives: Any, optima: Any) -> Array:
    """Each answer's distance from the optimum, as a share of the optimum."""
    shortfalls = shortfalls_of(objectives, optima)
    return np.where(shortfalls == 0, 0.0, shortfalls / np.abs(optima))


class Brackets(NamedTuple):
    """Numbers, or arrays with an entry for each problem.

    best: the objective of the best known feasible answer, or NaN if none is known.
    bound: it equals `best` if the bracket is closed, and is infinite if nothing is proved.
    """

    best: Any
    bound: Any

    @classmethod
    def of(cls, verdicts: Any) -> "Brackets":
        """From a `Verdict` or `Verdicts`. An answer that is not feasible gives no bracket."""
        counts = verdicts.feasible & np.isfinite(verdicts.objective)
        best = np.where(np.isnan(verdicts.best), verdicts.objective, verdicts.best)
        bound = np.where(verdicts.optimal | _agree(best, verdicts.bound), best, verdicts.bound)
        return cls(np.where(counts, best, np.nan), np.where(counts, bound, np.nan))

    @property
    def is_open(self) -> Any:
        return (self.best != self.bound) & ~np.isnan(self.best)

    @property
    def optima(self) -> Array:
        """NaN where the bracket is open."""
        return np.where(self.best == self.bound, self.best, np.nan)

    def tightest(self, *, maximises: bool) -> "Brackets":
        """Combines brackets of the same problems, which differ along the first axis."""
        better, tighter = (np.fmax, np.fmin) if maximises else (np.fmin, np.fmax)
        optima = better.reduce(self.optima)
        if not (is_open := np.isnan(optima)).any():
            return Brackets(optima, optima)
        best, bound = better.reduce(self.best), tighter.reduce(self.bound)
        # A bound that a feasible answer beats proves nothing.
        is_sound = best <= bound if maximises else best >= bound
        sound = np.where(is_sound, bound, np.inf if maximises else -np.inf)
        bound = np.where(_agree(best, bound) | np.isnan(best), best, sound)
        return Brackets(np.where(is_open, best, optima), np.where(is_open, bound, optima))

    @np.errstate(all="ignore")
    def losses(self, objectives: Any) -> tuple[Array, Array]:
        """The least and the most that each answer's loss can be. They are equal if it is closed."""
        best, bound = np.asarray(self.best), np.asarray(self.bound)
        # Within the tolerance on its violation, an answer may be ahead of the best known one.
        near = losses_of(objectives, best)
        near = np.where((objectives - best) * (bound - best) > 0, 0.0, near)
        far = np.where(np.isinf(bound), 1.0 + 0 * objectives, losses_of(objectives, bound))
        # The loss is a share of the optimum, so it has no limit if the optimum may be 0.
        may_be_zero = self.is_open & (np.sign(best) != np.sign(bound)) & (np.abs(objectives) > 0)
        return np.minimum(near, far), np.where(may_be_zero, np.inf, np.maximum(near, far))
