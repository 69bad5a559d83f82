import numpy as np

import gwfbench


@gwfbench.solver("max_rate")
def solve(problem):
    """Average the floors, drop the channels above that level, and repeat."""
    power = np.zeros(problem.size)
    wet = np.flatnonzero(problem.gains > 0)
    while wet.size:
        floors = 1 / problem.gains[wet]
        # Measured from the lowest, floors of 1e16 do not swallow a budget of 1.
        floors -= floors.min()
        water = (problem.budget + floors.sum()) / wet.size - floors
        if water.min() >= 0:
            power[wet] = water
            break
        wet = wet[water >= 0]
    return power
