"""The powers at which links meet given SINRs: the solution of (level I - coupling) p = floors.

Off its diagonal the matrix is negative, so Gaussian elimination needs no row exchanges. The
targets can be met exactly when all its pivots are positive.
"""

from gwfbench._kit import Array, helper
from gwfsolvers._arithmetic import accumulate

# A pivot is a difference of numbers near the level. Below this share of it, it may be zero.
_LEAST_PIVOT = 1e-14


@helper
def factorise(coupling: Array, level: float, factors: Array) -> int:
    """Write the LU factors. Returns the size of the largest leading block that is feasible."""
    size = len(coupling)
    for row in range(size):
        own = factors[row]
        for column in range(size):
            own[column] = -coupling[row, column]
        own[row] += level
        for above in range(row):
            own[above] /= factors[above, above]
            multiple, rest, pivot_row = own[above], own[above + 1 :], factors[above, above + 1 :]
            for column in range(rest.size):
                rest[column] -= multiple * pivot_row[column]
        if not own[row] > _LEAST_PIVOT * level:
            return row
    return size


@helper
def _dot(left: Array, right: Array) -> float:
    total = 0.0
    for at in range(left.size):
        total = accumulate(total, left[at] * right[at])
    return total


@helper
def substitute(factors: Array, values: Array) -> None:
    """Replace a right-hand side with the solution."""
    for row in range(values.size):
        values[row] -= _dot(factors[row, :row], values[:row])
    for row in range(values.size - 1, -1, -1):
        values[row] -= _dot(factors[row, row + 1 :], values[row + 1 :])
        values[row] /= factors[row, row]


@helper
def runaway_powers(factors: Array, failed: int, power: Array) -> None:
    """After a pivot has failed: powers at which no link beats its target, even without noise."""
    power[:] = 0.0
    power[failed] = 1.0
    for row in range(failed - 1, -1, -1):
        power[row] = -_dot(factors[row, row + 1 :], power[row + 1 :]) / factors[row, row]


@helper
def needed_powers(coupling: Array, floors: Array, power: Array, needed: Array) -> None:
    """What each link needs to meet its target against these powers."""
    for row in range(power.size):
        needed[row] = floors[row] + _dot(coupling[row], power)
