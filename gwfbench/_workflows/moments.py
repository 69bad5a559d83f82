"""Means and their 95% intervals, from samples that arrive in pieces and are not kept."""

import math

import numpy as np

from gwfbench._core.allocation import Array


class Moments:
    """The means and the covariances of some quantities.

    Pieces are merged by the formulas of Chan, Golub and LeVeque (1979), which do not cancel.
    """

    def __init__(self, width: int) -> None:
        self.count, self._unit = 0, 0.0
        self._means, self._products = np.zeros(width), np.zeros((width, width))

    def add(self, *columns: Array) -> None:
        if not (count := len(columns[0])):
            return
        samples = np.array(columns)
        # Squares of powers in extreme units would overflow. Dividing by a power of two is exact.
        largest = float(np.abs(samples).max())
        unit = max(self._unit, math.ldexp(1.0, math.frexp(largest)[1] - 1) if largest else 5e-324)
        self._means *= self._unit / unit
        self._products *= (self._unit / unit) ** 2
        means = (samples := samples / unit).mean(axis=1)
        centred, shift = samples - means[:, None], means - self._means
        share = count / (self.count + count)
        # A matrix product would add in an order that depends on the number of threads.
        self._products += (centred[:, None] * centred).sum(axis=2)
        self._products += np.outer(shift, shift) * self.count * share
        self._means += shift * share
        self.count, self._unit = self.count + count, unit

    @property
    def means(self) -> list[float]:
        return (self._means * (self._unit if self.count else math.nan)).tolist()

    def half_width(self, *weights: float) -> float:
        """Of Student's interval for the mean of a weighted sum. One sample gives NaN."""
        from scipy.special import stdtrit

        if self.count < 2:
            return math.nan
        variance = max((self._products * np.outer(weights, weights)).sum(), 0.0) / (self.count - 1)
        return float(stdtrit(self.count - 1, 0.975) * math.sqrt(variance / self.count) * self._unit)
