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


def scaled_into_limits(problem: Any, power: Array) -> Array:
    """Powers within their peaks, scaled down to fit each group's maximum and then the budget."""
    if "groups" in problem.features:
        totals = np.bincount(problem.groups, power, problem.group_max.size)
        is_over = totals > problem.group_max
        shares = np.divide(problem.group_max, totals, out=np.ones_like(totals), where=is_over)
        power = power * shares[problem.groups]
    total = power.sum()
    return power * (problem.budget / total) if total > problem.budget else power


def full_power(problem: Any) -> Array:
    return scaled_into_limits(problem, most_power(problem))
