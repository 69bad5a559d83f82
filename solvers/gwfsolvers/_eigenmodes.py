"""From channel matrices to eigenmodes, and from mode powers back to covariances."""

from typing import Any, NamedTuple

import numpy as np

from gwfbench import Allocation
from gwfbench._kit import (
    LARGEST,
    Array,
    Matrices,
    Matrix,
    OutMatrices,
    OutMatrix,
    inlined,
    quick_allocation,
    split,
    uncounted_kernel,
)
from gwfbench._solver_math.channels import Channels
from gwfsolvers._arithmetic import EPSILON, scaled, squared
from gwfsolvers._rounding import BEYOND_FLOAT64, HIGHEST_SNR

# LAPACK is faster than Jacobi rotations beyond this many modes.
_MOST_JACOBI_MODES = 8
_MOST_SWEEPS = 30
# How many array entries' worth of work one matrix entry is, for the choice to use threads.
_WORK = 32


@inlined
def _fold_rows(work: Array) -> None:
    """Givens rotations that leave a tall matrix's whole Gram matrix in its top rows."""
    rows, columns = work.shape
    for pivot in range(columns):
        for row in range(pivot + 1, rows):
            below = squared(work[row, pivot])
            if below > 1e-200:
                inverse = 1 / np.sqrt(squared(work[pivot, pivot]) + below)
                a, b = scaled(work[pivot, pivot], inverse), scaled(work[row, pivot], inverse)
                for j in range(pivot, columns):
                    x, y = work[pivot, j], work[row, j]
                    work[pivot, j] = a.conjugate() * x + b.conjugate() * y
                    work[row, j] = a * y - b * x


@inlined
def _orthogonalise(work: Array, modes: int) -> None:
    """One-sided Jacobi: rotate pairs of rows until each is a singular value times v*."""
    for _ in range(_MOST_SWEEPS):
        settled = True
        for p in range(modes - 1):
            for q in range(p + 1, modes):
                first, second, cross = 0.0, 0.0, 0j
                for j in range(work.shape[1]):
                    first += squared(work[p, j])
                    second += squared(work[q, j])
                    cross += work[p, j] * work[q, j].conjugate()
                overlap = squared(cross)
                if overlap <= EPSILON**2 * first * second or min(first, second) < 1e-80:
                    continue
                # The sweeps converge quadratically, so a rotation this small needs no recheck.
                settled &= modes == 2 or overlap < 1e-18 * first * second
                half = (first - second) / 2
                lever = abs(half) + np.sqrt(half * half + overlap)
                inverse = 1 / np.sqrt(lever * lever + overlap)
                cosine, sine = lever * inverse, scaled(cross, inverse if half >= 0 else -inverse)
                for j in range(work.shape[1]):
                    x, y = work[p, j], work[q, j]
                    work[p, j] = scaled(x, cosine) + sine * y
                    work[q, j] = scaled(y, cosine) - sine.conjugate() * x
        if settled:
            return


@uncounted_kernel
def _decompose(
    start: int, stop: int, channels: Matrices, gains: OutMatrix, directions: OutMatrices
) -> None:
    """A matrix with a bad entry gets NaN gains."""
    _, rows, columns = channels.shape
    modes = gains.shape[1]
    work = np.empty((rows, columns), np.complex128)
    for k in range(start, stop):
        largest, valid = 0.0, True
        for i in range(rows):
            for j in range(columns):
                size = abs(channels[k, i, j].real) + abs(channels[k, i, j].imag)
                valid &= size <= 2 * LARGEST
                largest = max(largest, size)
        inverse = 1 / largest if valid and largest > 1e-160 else 0.0
        for i in range(rows):
            for j in range(columns):
                work[i, j] = scaled(channels[k, i, j], inverse) if valid else 0j
        if rows > columns:
            _fold_rows(work)
        _orthogonalise(work, modes)
        for mode in range(modes):
            norm = 0.0
            for j in range(columns):
                norm += squared(work[mode, j])
            live = norm >= 1e-80
            gains[k, mode] = (norm * largest * largest if live else 0.0) if valid else np.nan
            inverse = 1 / np.sqrt(norm) if live else 0.0
            for j in range(columns):
                directions[k, mode, j] = scaled(work[mode, j], inverse)
            if not live:
                # A group minimum can force power onto a dead channel; any direction will do.
                directions[k, mode, mode] = 1


@uncounted_kernel
def _rebuild(start: int, stop: int, directions: Matrices, power: Matrix, out: OutMatrices) -> None:
    _, modes, columns = directions.shape
    for k in range(start, stop):
        for i in range(columns):
            for j in range(i + 1):
                entry = 0j
                for mode in range(modes):
                    product = directions[k, mode, i].conjugate() * directions[k, mode, j]
                    entry += scaled(product, power[k, mode])
                out[k, j, i] = entry.conjugate()
                out[k, i, j] = entry


class Modes(NamedTuple):
    """gains is K x modes. directions holds the rows v* of each mode; None for scalar channels."""

    gains: Array
    directions: Array | None

    def repeated(self, per_channel: Array) -> Array:
        """A value for each mode, from a value for each channel."""
        modes = self.gains.shape[1]
        return per_channel if modes == 1 else np.repeat(per_channel, modes)

    def covariances(self, mode_power: Array, out: Array | None = None) -> Array:
        assert self.directions is not None
        count, _, columns = self.directions.shape
        out = np.empty((count, columns, columns), complex) if out is None else out
        power = mode_power.reshape(self.gains.shape)
        split(_rebuild, count, 4 * out.size, self.directions, power, out)
        return out

    def warning(self, mode_power: Array) -> dict[str, Any]:
        """The fields of an answer whose rate depends on how a low-rank matrix was rounded."""
        if np.vdot(self.gains, mode_power) < HIGHEST_SNR:
            return {}
        strongest, power = self.gains.max(axis=1), mode_power.reshape(self.gains.shape).sum(axis=1)
        is_low_rank = self.gains.min(axis=1) < 1e-20 * strongest
        return BEYOND_FLOAT64 if (is_low_rank & (strongest * power > HIGHEST_SNR)).any() else {}

    def allocation(self, mode_power: Array, **fields: Any) -> Allocation:
        if self.directions is None:
            return quick_allocation(power=mode_power, **fields)
        power = mode_power.reshape(self.gains.shape).sum(axis=1)
        fields |= self.warning(mode_power)
        return quick_allocation(power=power, covariances=self.covariances(mode_power), **fields)


def eigenmodes(channels: Array) -> Modes:
    """The modes of C-contiguous complex128 matrices, K x rx x tx."""
    count, rows, columns = channels.shape
    modes = min(rows, columns)
    if modes > _MOST_JACOBI_MODES and np.isfinite(channels).all():
        _, singular, directions = np.linalg.svd(channels, full_matrices=False)
        return Modes(singular**2, np.ascontiguousarray(directions))
    gains, directions = np.empty((count, modes)), np.empty((count, modes, columns), complex)
    split(_decompose, count, _WORK * channels.size, channels, gains, directions)
    return Modes(gains, directions)


def modes_of(problem: Channels) -> Modes:
    if problem.channels is None:
        return Modes(problem.gains[:, None], None)
    return eigenmodes(problem.channels)
