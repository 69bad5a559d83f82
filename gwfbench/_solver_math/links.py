"""Links that interfere, as the solvers and the baselines see them."""

from typing import Any

import numpy as np

from gwfbench._kit import Array


def direct_gains(problem: Any) -> Array:
    return problem.gains.diagonal().copy()


def interference_gains(problem: Any) -> Array:
    """Receiver k hears 1 + interference_gains[k] @ power, beside its own signal."""
    matrix: Array = problem.gains.copy()
    np.fill_diagonal(matrix, problem.self_gains)
    return matrix


def most_power(problem: Any) -> Array:
    """What each link could send if all the others were silent."""
    return np.minimum(problem.peaks, np.minimum(problem.group_max[problem.groups], problem.budget))
