"""At the optimum all the weighted SINRs are equal, and one limit is used up.

With `level` for 1 / SINR, that is the eigenproblem  level p = floors + coupling p. The power method
solves it in a few passes if every link hears many others. Where it slows down, Noda's inverse
iteration takes over, which converges quadratically.
"""

import numpy as np

from gwfbench import Allocation, SinrMaxMin
from gwfbench._kit import (
    Array,
    Batch,
    Indices,
    Matrix,
    OutVector,
    Vector,
    helper,
    kernel,
    on_all_cores,
    quick_allocation,
)
from gwfbench._solver_math.links import most_power
from gwfsolvers._exact.targets import factorise, needed_powers, runaway_powers, substitute

_SPREAD = 1e-13
# The proof shows that the SINRs cannot all be higher by this share.
_MARGIN = 2e-12
_MOST_STEPS = 300

Limits = tuple[Array, Array, Array, float]


@helper
def _fill_up(power: Array, direction: Array, limits: Limits) -> None:
    """Move along `direction`, forwards or backwards, to where the first limit is used up."""
    peaks, groups, group_max, budget = limits
    used = np.zeros((2, group_max.size), power.dtype)
    step = (budget - power.sum()) / direction.sum()
    for link in range(power.size):
        step = min(step, (peaks[link] - power[link]) / direction[link])
        used[0, groups[link]] += power[link]
        used[1, groups[link]] += direction[link]
    for group in range(group_max.size):
        if used[1, group] > 0:
            step = min(step, (group_max[group] - used[0, group]) / used[1, group])
    for link in range(power.size):
        power[link] += step * direction[link]


@helper
def _level_range(power: Array, needed: Array) -> tuple[float, float]:
    lowest = highest = needed[0] / power[0]
    for link in range(1, power.size):
        level = needed[link] / power[link]
        lowest, highest = min(lowest, level), max(highest, level)
    return lowest, highest


@kernel
def _balance(
    gains: Matrix,
    self_gains: Vector,
    weights: Vector,
    peaks: Vector,
    groups: Indices,
    group_max: Vector,
    budget: float,
    power: OutVector,
    proof: OutVector,
) -> int:
    """Returns the number of steps."""
    size, limits = power.size, (peaks, groups, group_max, budget)
    coupling, factors = np.empty((size, size), gains.dtype), np.empty((size, size), gains.dtype)
    floors, needed = np.empty(size, gains.dtype), np.empty(size, gains.dtype)
    trial = np.empty(size, gains.dtype)
    for link in range(size):
        needed[link] = floors[link] = weights[link] / gains[link, link]
        for other in range(size):
            coupling[link, other] = gains[link, other] * floors[link]
        coupling[link, link] = self_gains[link] * floors[link]
    level, spread, steps, is_inverse = np.inf, np.inf, 0, False
    while spread > _SPREAD and steps < _MOST_STEPS:
        trial[:] = 0.0
        if is_inverse:
            if factorise(coupling, level * (1 + _SPREAD), factors) < size:
                break
            for link in range(size):
                trial[link], needed[link] = floors[link], power[link]
            substitute(factors, trial)
            substitute(factors, needed)
        _fill_up(trial, needed, limits)
        needed_powers(coupling, floors, trial, needed)
        lowest, highest = _level_range(trial, needed)
        if is_inverse and not (highest < level and lowest > 0):
            break
        # A factorisation costs as much as about size / 3 passes of the power method.
        is_inverse = is_inverse or (steps > 4 + size // 8 and 1 - lowest / highest > spread / 2)
        level, spread, steps = highest, 1 - lowest / highest, steps + 1
        for link in range(size):
            proof[link] = power[link] = trial[link]
    if spread > _MARGIN:
        # Some links barely affect the others, so their SINRs are slow to come down. The powers
        # that a slightly higher SINR would need are a proof that does not depend on them.
        feasible = factorise(coupling, level * (1 - _MARGIN), factors)
        if feasible < size:
            runaway_powers(factors, feasible, proof)
        else:
            for link in range(size):
                proof[link] = floors[link]
            substitute(factors, proof)
    return steps


def solve(problem: SinrMaxMin) -> Allocation:
    power, proof = np.zeros((2, problem.size))
    if not (problem.gains.diagonal() * most_power(problem)).all():
        return Allocation(power)
    limits = problem.peaks, problem.groups, problem.group_max, problem.budget
    steps = _balance(problem.gains, problem.self_gains, problem.weights, *limits, power, proof)
    return quick_allocation(
        power=np.minimum(power, problem.peaks),
        iterations=steps,
        converged=steps < _MOST_STEPS,
        multipliers={"proof": proof / proof.max()},
    )


def solve_batch(batch: Batch) -> Allocation | None:
    return on_all_cores(batch, solve)
