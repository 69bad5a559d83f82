"""Mehrotra's predictor-corrector method, from an infeasible start, for the form in `program`.

x is the primal point, y the rows' multipliers, and z and v those of x >= 0 and x <= upper.
"""

import numpy as np

from gwfbaselines._pd_ipm.skyline import envelope, factorise, substitute
from gwfbench._kit import Array, Indices, OutVector, Vector, helper, kernel

TOLERANCE = 1e-9
_TO_BOUNDARY = 0.99

Sparse = tuple[Array, Array, Array]
Point = tuple[Array, Array, Array, Array]


@helper
def _direction(
    matrix: Sparse,
    factor: Sparse,
    point: Point,
    scales: Array,
    residuals: tuple[Array, Array],
    targets: tuple[Array, Array],
) -> tuple[Array, Array, Array, Array]:
    """The Newton step (dx, dy, dz, dv) towards x z = targets[0] and room v = targets[1]."""
    starts, rows, values = matrix
    x, room, z, v = point
    dx, dy = np.empty(x.size, x.dtype), residuals[1].copy()
    dz, dv = np.empty(x.size, x.dtype), np.zeros(x.size, x.dtype)
    for i in range(x.size):
        dz[i] = targets[0][i] / x[i] - z[i]
        if room[i] < np.inf:
            dv[i] = targets[1][i] / room[i] - v[i]
        dx[i] = (dz[i] - dv[i] - residuals[0][i]) * scales[i]
        for entry in range(starts[i], starts[i + 1]):
            dy[rows[entry]] -= values[entry] * dx[i]
    substitute(factor[0], factor[1], factor[2], dy)
    for i in range(x.size):
        for entry in range(starts[i], starts[i + 1]):
            dx[i] += scales[i] * values[entry] * dy[rows[entry]]
        dz[i] -= z[i] * dx[i] / x[i]
        if room[i] < np.inf:
            dv[i] += v[i] * dx[i] / room[i]
    return dx, dy, dz, dv


@helper
def _longest_step(point: Point, dx: Array, dz: Array, dv: Array, share: float) -> float:
    x, room, z, v = point
    crowding = share
    for i in range(x.size):
        crowding = max(crowding, -dx[i] / x[i], -dz[i] / z[i])
        if room[i] < np.inf:
            crowding = max(crowding, dx[i] / room[i], -dv[i] / v[i])
    return share / crowding


@helper
def _complementarity(point: Point, dx: Array, dz: Array, dv: Array, length: float) -> float:
    x, room, z, v = point
    total = 0.0
    for i in range(x.size):
        total += (x[i] + length * dx[i]) * (z[i] + length * dz[i])
        if room[i] < np.inf:
            total += (room[i] - length * dx[i]) * (v[i] + length * dv[i])
    return total


@kernel
def follow_path(
    starts: Indices,
    rows: Indices,
    coefficients: Vector,
    targets: Vector,
    upper: Vector,
    cost: Vector,
    weight: Vector,
    snr: Vector,
    objectives: OutVector,
    gaps: OutVector,
) -> tuple[Array, int, float, float]:
    """Returns x, the iterations, its largest gap or residual, and the rate's multiplier."""
    count, last = upper.size, targets.size - 1
    x, room = np.empty(count, upper.dtype), np.empty(count, upper.dtype)
    z, v, y = np.empty(count, x.dtype), np.zeros(count, x.dtype), np.zeros(last + 1, x.dtype)
    minimises, pairs = False, count
    for i in range(count):
        x[i] = min(0.5, upper[i] / 2)
        room[i], z[i] = upper[i] - x[i], 1 / x[i]
        minimises |= cost[i] > 0
        if room[i] < np.inf:
            v[i] = 1 / room[i]
            pairs += 1
    values, point = coefficients.copy(), (x, room, z, v)
    first, ends = envelope(starts, rows, targets.size)
    factor = first, ends, np.empty(ends[-1] + 1, x.dtype)
    dual, scales, zero = (
        np.empty(count, x.dtype),
        np.empty(count, x.dtype),
        np.zeros(count, x.dtype),
    )
    if minimises:
        y[last] = z[count - 1]
    iteration, error, rate_price = 0, 0.0, 1.0
    for iteration in range(objectives.size if count else 0):
        # The rate's multiplier equals that of its surplus, the last variable, which stays positive.
        rate_price = z[count - 1] if minimises else 1.0
        primal, rate, spent, dual_error = targets.copy(), 0.0, 0.0, 0.0
        for i in range(count):
            slope = bend = 0.0
            stop = starts[i + 1]
            if weight[i] > 0 or cost[i] > 0:
                ratio = snr[i] / (1 + snr[i] * x[i])
                slope, bend = weight[i] * ratio, weight[i] * ratio * ratio
                rate += weight[i] * np.log1p(snr[i] * x[i])
                spent += cost[i] * x[i]
                if minimises:
                    stop -= 1
                    values[stop] = slope
            dual[i] = cost[i] - (y[last] if minimises else 1.0) * slope - z[i] + v[i]
            for entry in range(starts[i], stop):
                dual[i] -= values[entry] * y[rows[entry]]
                primal[rows[entry]] -= values[entry] * x[i]
            dual_error += abs(dual[i]) * x[i]
            scales[i] = 1 / (rate_price * bend + z[i] / x[i] + v[i] / room[i])
        if minimises:
            primal[last] -= rate
        objectives[iteration] = spent if minimises else rate
        products = _complementarity(point, zero, zero, zero, 0.0)
        size = objectives[iteration] if objectives[iteration] > 0 else 1.0
        gaps[iteration] = products / size
        error = max(gaps[iteration], dual_error / size)
        for row in range(targets.size):
            error = max(error, abs(primal[row]) / max(abs(targets[row]), 1.0))
        if error <= TOLERANCE or iteration == objectives.size - 1 or not products > 1e-30 * size:
            break
        if not rate_price < 1e40:
            break

        matrix, residuals = (starts, rows, values), (dual, primal)
        factorise(starts, rows, values, scales, first, ends, factor[2])
        dx, dy, dz, dv = _direction(matrix, factor, point, scales, residuals, (zero, zero))
        predicted = _complementarity(point, dx, dz, dv, _longest_step(point, dx, dz, dv, 1.0))
        centre = (predicted / products) ** 3 * products / pairs
        corrected = centre - dx * dz, centre + dx * dv
        dx, dy, dz, dv = _direction(matrix, factor, point, scales, residuals, corrected)
        length = _longest_step(point, dx, dz, dv, _TO_BOUNDARY)
        for i in range(count):
            x[i] += length * dx[i]
            room[i] -= length * dx[i]
            z[i] += length * dz[i]
            v[i] += length * dv[i]
        for row in range(y.size):
            y[row] += length * dy[row]
    return x, iteration, error, rate_price
