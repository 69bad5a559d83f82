"""How many whole bits a tone can take."""

import numpy as np

from gwfbench import BitLoading
from gwfbench._kit import ROUNDING, Array

# One more, and 2**bits would be beyond float64.
MOST_BITS = 1023


def most_bits(problem: BitLoading) -> Array:
    """The most bits that each tone can take within its peak and its `max_bits`."""
    with np.errstate(all="ignore"):
        snr = np.where(problem.gains > 0, problem.gains * problem.peaks * (1 + ROUNDING), 0.0)
    # The exponent of a float is its binary logarithm, rounded down without error.
    exponents = np.frexp(np.minimum(1 + snr, 2.0**MOST_BITS))[1]
    return np.minimum(exponents - 1, problem.max_bits)
