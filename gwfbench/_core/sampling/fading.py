"""Complex amplitudes with a mean power near 1. The last axis runs over the channels.

`shape` is (K,) for scalar channels, (users, K) for several users and (rx, tx, K) for MIMO.
"""

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.sampling.draw import Draw

Shape = tuple[int, ...]


def rayleigh(draw: Draw, shape: Shape) -> Array:
    real, imaginary = draw.stream("fading").standard_normal((2, *shape))
    return (real + 1j * imaginary) / np.sqrt(2)


def real_gaussian(draw: Draw, shape: Shape) -> Array:
    return draw.stream("fading").standard_normal(shape) + 0j


def rician(draw: Draw, shape: Shape) -> Array:
    return (np.sqrt(draw.k_factor) + rayleigh(draw, shape)) / np.sqrt(draw.k_factor + 1)


def ofdm(draw: Draw, shape: Shape) -> Array:
    """The frequency response of Rayleigh taps whose power falls by 13 dB along the delay."""
    taps = min(draw.taps, draw.size)
    profile = np.exp(-3 * np.arange(taps) / taps)
    response = rayleigh(draw, (*shape[:-1], taps)) * np.sqrt(profile / profile.sum())
    return np.fft.fft(response, draw.size)


def correlated(draw: Draw, shape: Shape) -> Array:
    """A first-order Gauss-Markov process along the channels."""
    from scipy.signal import lfilter

    fresh = rayleigh(draw, shape)
    fresh[..., 1:] *= np.sqrt(1 - draw.correlation**2)
    return lfilter([1.0], [1.0, -draw.correlation], fresh)


def kronecker(draw: Draw, shape: Shape) -> Array:
    """MIMO with the correlation r^|i - j| between antennas i and j, at both ends."""

    def root(count: int) -> Array:
        lags = np.subtract.outer(np.arange(count), np.arange(count))
        # The Cholesky factor of that matrix, in closed form.
        lower = np.tril(draw.correlation ** np.abs(lags))
        return lower * np.where(np.arange(count), np.sqrt(1 - draw.correlation**2), 1.0)

    return np.einsum("ri,ijk,tj->rtk", root(draw.rx), rayleigh(draw, shape), root(draw.tx))


def ties(draw: Draw, shape: Shape) -> Array:
    return draw.stream("fading").choice([0.5, 1.0, 1.0, 1.5], shape) + 0j


def dead(draw: Draw, shape: Shape) -> Array:
    """About 40% of the channels are exactly 0, but each row keeps a live one."""
    rows = shape if len(shape) < 3 else shape[-1:]
    places = draw.stream("dead").random(rows).argsort(axis=-1)
    return rayleigh(draw, shape) * (places >= min(-(-2 * draw.size // 5), draw.size - 1))


def rank_one(draw: Draw, shape: Shape) -> Array:
    full = rayleigh(draw, shape)
    return full[:, :1] * full[-1:, :]


def _ramp(draw: Draw, shape: Shape, span_db: float) -> Array:
    decibels = np.linspace(-span_db / 2, span_db / 2, draw.size) if draw.size > 1 else 0.0
    return np.exp(1j * np.angle(rayleigh(draw, shape))) * 10 ** (decibels / 20)


def rising(draw: Draw, shape: Shape) -> Array:
    return _ramp(draw, shape, 20)


def falling(draw: Draw, shape: Shape) -> Array:
    return _ramp(draw, shape, -20)


def geometric(draw: Draw, shape: Shape) -> Array:
    """Floors in geometric progression over 60 dB, shuffled."""
    return draw.stream("order").permutation(_ramp(draw, shape, 60), axis=-1)
