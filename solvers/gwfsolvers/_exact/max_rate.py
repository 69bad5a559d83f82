import numpy as np

from gwfbench import Allocation, MaxRate, SolverFailed
from gwfbench._kit import OutVector, Vector, kernel, quick_allocation
from gwfsolvers._exact.box import PER_CHANNEL, Multipliers, box_of
from gwfsolvers._long_vector import LONG, fill_long_vector
from gwfsolvers._pour import pour_between
from gwfsolvers._rows import fill_boxed_vector, fill_vector


@kernel
def _fill_between(
    gains: Vector, weights: Vector, least: Vector, most: Vector, spare: float, out: OutVector
) -> float:
    depth = np.empty(gains.size, gains.dtype)
    for i in range(gains.size):
        depth[i] = 1 / (gains[i] * weights[i])
    return pour_between(depth, weights, least, most, spare, out)


def solve(problem: MaxRate) -> Allocation:
    if problem.features <= PER_CHANNEL:
        power = np.empty(problem.size)
        if problem.features:
            level = fill_boxed_vector(
                problem.gains, problem.weights, problem.peaks, problem.budget, power
            )
        else:
            fill = fill_vector if problem.size < LONG else fill_long_vector
            level = fill(problem.gains, problem.budget, power)
        return quick_allocation(power=power, multipliers={"power": 1 / level if level else np.inf})
    box = box_of(problem)
    power = np.empty(box.gains.size)
    if box.reserved:
        spare = max(problem.budget - box.reserved, 0.0)
        level = _fill_between(box.gains, box.weights, box.least, box.most, spare, power)
    else:
        level = fill_boxed_vector(box.gains, box.weights, box.most, problem.budget, power)
    if not level >= 0:
        raise SolverFailed("an eigenmode's gain is above 1e100: use larger units")
    return box.modes.allocation(power, multipliers=Multipliers(box, level))
