"""Plain water-filling of one very long vector, on several cores.

Sums are taken over fixed blocks and added in order, so the thread count changes no digit.
"""

import numpy as np

from gwfbench._kit import Array, OutMatrix, OutVector, Vector, kernel, split
from gwfsolvers._arithmetic import accumulate
from gwfsolvers._kernels.vector import fill_vector, in_range
from gwfsolvers._pour import ACCEPTED, MOST_PASSES

LONG = 1 << 17
_BLOCK = 1 << 11
_SAMPLE_RUNS, _RUN = 2048, 8
# From a residual this small, the next level is usually the last, so its pass writes the powers.
_NEARLY = 1e-4


@kernel
def _sweep(
    start: int,
    stop: int,
    gains: Vector,
    level: float,
    rise: float,
    write: bool,
    out: OutVector,
    sums: OutMatrix,
) -> None:
    """Each block's volume and wet count at level + rise. A bad gain makes the volume NaN."""
    for block in range(start, stop):
        own = gains[block * _BLOCK : (block + 1) * _BLOCK]
        power = out[block * _BLOCK : (block + 1) * _BLOCK]
        volume = wet = 0.0
        valid = True
        for i in range(own.size):
            valid &= in_range(own[i])
            water = (level - 1 / abs(own[i])) + rise
            under = water > 0
            water = water if under else 0.0
            if write:
                power[i] = water
            volume = accumulate(volume, water)
            wet = accumulate(wet, 1.0 if under else 0.0)
        sums[0, block] = volume if valid else np.nan
        sums[1, block] = wet


def fill_long_vector(gains: Array, budget: float, out: Array) -> float:
    """As `fill_vector`, starting from the level of a sample."""
    stride = gains.size // _SAMPLE_RUNS
    sample = gains[: stride * _SAMPLE_RUNS].reshape(_SAMPLE_RUNS, stride)[:, :_RUN].ravel()
    level = fill_vector(sample, budget * sample.size / gains.size, np.empty_like(sample))
    blocks = -(-gains.size // _BLOCK)
    sums = np.empty((2, blocks))
    rise, write = 0.0, False
    for _ in range(MOST_PASSES if 0 < level < np.inf and in_range(budget) else 0):
        split(_sweep, blocks, gains.size, gains, level, rise, write, out, sums)
        volume, wet = sums.sum(axis=1).tolist()
        missing = budget - volume
        if write and abs(missing) <= ACCEPTED * budget:
            return level + rise
        if not (wet > 0 and abs(missing) < np.inf):
            break
        write = abs(missing) <= _NEARLY * budget
        rise += missing / wet
        if not write:
            level, rise = level + rise, (level - (level + rise)) + rise
    return fill_vector(gains, budget, out)
