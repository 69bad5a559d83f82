"""Sequences of related multi-user problems: slow fading, and the boundaries of regions."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from gwfbench import InvalidProblem, MultiUser, Solution, SumRate
from gwfbench._kit import Array, as_numbers, kind_of, solution_of

_SWEEP = np.geomspace(1e-3, 1e3, 61)


def track(problems: Iterable[MultiUser]) -> Iterator[Solution]:
    """Solve the problems of a slowly fading channel, each from the last one's multipliers.

    Every solution is exact: a poor start costs only time. `problems` is read lazily.
    """
    from gwfsolvers._exact.multiuser import solve

    rewards = None
    for problem in problems:
        if not isinstance(problem, MultiUser):
            raise InvalidProblem(f"track takes MultiUser problems, not {type(problem).__name__}")
        kind_of(problem).check_feasible(problem)
        fits = rewards is not None and rewards.shape == problem.rates.shape
        allocation = solve(problem, rewards if fits else None)
        rewards = (allocation.multipliers or {}).get("rates")
        yield solution_of(problem, allocation, "exact")


def power_region(problem: MultiUser, costs: ArrayLike | None = None) -> Array:
    """Points on the boundary of the MAC power region for the problem's rates.

    Row i holds each user's total power at the optimum for costs[i] (Yu and Cioffi, section IV).
    For two users, `costs` defaults to 61 ratios over 60 dB, in order along the boundary.
    """
    if not isinstance(problem, MultiUser) or problem.link != "mac":
        raise InvalidProblem("a power region needs a MultiUser problem with link 'mac'")
    users = problem.rates.size
    if costs is None:
        if users != 2:
            raise InvalidProblem(f"with {users} users, give costs: one row for each point")
        # Centre the sweep on the ratio at which the users are equally strong.
        strengths = problem.gains.mean(axis=1)
        balance = strengths[0] / strengths[1] if strengths.all() else 1.0
        costs = np.column_stack([balance * _SWEEP, np.ones(_SWEEP.size)])
    rows = as_numbers("costs", costs)
    if rows.ndim != 2 or rows.shape[1] != users:
        raise InvalidProblem(f"costs must have shape (points, {users}), not {rows.shape}")
    solutions = track(problem._with(costs=row) for row in rows)
    return np.array([solution.power.sum(axis=1) for solution in solutions]).reshape(rows.shape)


def capacity_region(problem: SumRate, points: int = 60) -> Array:
    """Points x 2: the rates of two users, in bits, along the boundary of their capacity region.

    They run from the most for user 0 to the most for user 1. The problem's weights play no part.
    """
    from gwfsolvers._exact.sum_rate import solve

    if not isinstance(problem, SumRate) or problem.weights.size != 2:
        raise InvalidProblem("a capacity region needs a SumRate problem with two users")
    if isinstance(points, bool) or not isinstance(points, int | np.integer) or points < 4:
        raise InvalidProblem(f"points is {points!r}: it must be a whole number of at least 4")
    # The weights sweep a quarter circle. Equal weights have two corners, so we pass them closely.
    angles = np.linspace(1e-6, np.pi / 4 - 1e-7, points // 2)
    middle = np.full(points % 2, np.pi / 4)
    angles = np.concatenate([angles, middle, np.pi / 2 - angles[::-1]])
    weighted = (problem._with(weights=[np.cos(angle), np.sin(angle)]) for angle in angles)
    solutions = (solution_of(each, solve(each), "exact") for each in weighted)
    return np.array([solution.rates.sum(axis=1) for solution in solutions])
