"""Square roots of covariances, which are accurate also in the directions that get almost no power.

An eigen-decomposition in float64 has an error of 1e-16 of the largest eigenvalue in every
direction. A tight interference limit, or a strong channel that listens in a null, magnifies it.
"""

import numpy as np

from gwfbench._core.allocation import Allocation, Array
from gwfbench._core.judging.bounds import hermitian_part

_LARGEST_FLOAT = float(np.finfo(float).max)
# If that error is magnified more than this, the small eigenvalues are computed again.
_MOST_MAGNIFIED = 1e5
# An eigenvalue is small if it is below this share of the largest.
_SMALL = 1e-6
# The error that is left then, as a share of the covariance's power.
PRECISE_ERROR = 1e-21


def root_of(covariances: Array) -> Array:
    """R with R R* = S, less any negative eigenvalue."""
    spectrum, basis = np.linalg.eigh(hermitian_part(covariances))
    return basis * np.sqrt(np.clip(spectrum, 0.0, _LARGEST_FLOAT))[..., None, :]


def roots_of(allocation: Allocation, magnification: float = 1.0) -> Array:
    """Of its covariances, or of its powers as 1 x 1 matrices. A root may have extra columns.

    magnification: the most by which the caller multiplies a relative error in the covariances.
    """
    covariances = allocation.covariances
    if covariances is None:
        return np.sqrt(np.maximum(allocation.power, 0.0))[..., None, None]
    if magnification > _MOST_MAGNIFIED and covariances.shape[-1] > 1:
        return _precise_root(covariances)
    return root_of(covariances)


def _split(matrices: Array) -> tuple[Array, Array]:
    """Entries of at most 1, as multiples of 2**-20 and what is left."""
    high = np.round(matrices * 2.0**20) / 2.0**20
    return high, matrices - high


def _precise_root(covariances: Array) -> Array:
    """Applies S to its own eigenvectors with 20 more bits, and decomposes the small part again."""
    largest = np.abs(covariances / 2).max(axis=(-2, -1), keepdims=True)
    # Scaling by a power of two is exact.
    unit = np.ldexp(1.0, np.maximum(np.frexp(largest)[1] // 2 + 1, -500))
    high, low = map(hermitian_part, _split(covariances / unit / unit))
    spectrum, basis = np.linalg.eigh(high + low)
    # The first product has so few bits that float64 holds it exactly.
    basis_high, basis_low = _split(basis)
    image = high @ basis_high + (high @ basis_low + low @ basis)
    is_large = (spectrum > _SMALL * np.abs(spectrum).max(axis=-1, keepdims=True))[..., None, :]
    large = image / np.sqrt(np.where(is_large, spectrum[..., None, :], np.inf))
    small_basis, small_image = np.where(is_large, 0, basis), np.where(is_large, 0, image)
    small = small_basis @ root_of(small_basis.conj().mT @ small_image)
    return np.concatenate([large, small], axis=-1) * unit
