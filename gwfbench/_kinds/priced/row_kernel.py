"""The judge's compiled sums for the logarithm. It shares no code with a solver."""

import numpy as np

from gwfbench._core.compiling import Matrix, OutMatrix, Vector, borrowed, compiled
from gwfbench._core.judging.row_sums import power_and_nats, row_of


@compiled
def log_sums(
    start: int,
    stop: int,
    gains: Matrix,
    power: Matrix,
    budgets: Vector,
    levels: Vector,
    out: OutMatrix,
) -> None:
    """The total power and the total utility, of the answer and of the best reply to a level."""
    gains, power = borrowed(gains), borrowed(power)
    reply, ones = np.empty(power.shape[1]), np.ones(power.shape[1])
    for row in range(start, stop):
        g, own, budget, level = row_of(gains, row), power[row], row_of(budgets, row), levels[row]
        is_plain = True
        for i in range(own.size):
            is_plain &= own[i] >= 0
        if is_plain:
            out[0, row], out[1, row] = power_and_nats(g, ones, own, False)
        if level >= 0:
            for i in range(own.size):
                wanted = level - 1 / g[i]
                wanted = wanted if wanted > 0 else 0.0
                reply[i] = wanted if wanted < budget else budget
            out[2, row], out[3, row] = power_and_nats(g, ones, reply, False)
