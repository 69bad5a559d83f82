"""The trials for interfering links: fewer links than channels, and more sorts of matrix."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gwfbench._core.problem import Problem
from gwfbench._core.trials import TrialRequest
from gwfbench._kinds._channels.trials import ChannelTrials, Sizes
from gwfbench._kinds._channels.variations import Change

_SIZES = Sizes(small=(2, 2, 3, 3, 3, 4, 4, 4, 6, 8, 12, 16, 32), bulk=64, large=(128, 48, 64, 100))
# The optimum takes a search, whose time grows exponentially with the number of links.
_SEARCHED_SIZES = Sizes(small=(2, 2, 2, 3, 3, 3, 4, 4, 4, 5, 6), bulk=8, large=(10, 7, 8, 7))


class LinkTrials(ChannelTrials):
    def __init__(self, request: TrialRequest) -> None:
        super().__init__(request)
        specs = request.kind.specs
        self._sizes = _SEARCHED_SIZES if any(s.is_effort for s in specs.values()) else _SIZES
        if "budget" in specs and "peaks" in request.fixed_fields:
            # A function that does not see the peaks needs another limit in every problem.
            self._always |= {"budget"} if "budget" in request.features else {"groups"}

    def _drawn(self, name: str, random: np.random.Generator, **settings: Any) -> Problem:
        """The generators give equal peaks and unequal targets. Half the trials differ."""
        problem: Any = super()._drawn(name, random, **settings)
        if random.random() < 0.5:
            return problem
        if hasattr(problem, "targets"):
            lowest = problem.targets[problem.targets > 0].min(initial=problem.targets.max())
            return problem._with(targets=np.minimum(problem.targets, lowest))
        return problem._with(peaks=problem.peaks * random.uniform(0.3, 2, problem.size))

    def _edges(self, problem: Any, *, may_scale: bool) -> Iterator[Change]:
        gains, is_direct = problem.gains, np.eye(problem.size, dtype=bool)
        matrices = {
            "no interference": gains * is_direct,
            "interference from earlier links only": np.tril(gains),
            "interference from later links only": np.triu(gains),
            "symmetric gains": (gains + gains.T) / 2,
            "weak interference": np.where(is_direct, gains, gains / 100),
            "strong interference": np.where(is_direct, gains, gains * 100),
        }
        yield from ((words, {"gains": matrix}) for words, matrix in matrices.items())
        yield from super()._edges(problem, may_scale=may_scale)
