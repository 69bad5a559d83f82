"""Energy arrivals, with a mean near 1 an epoch."""

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.sampling.draw import Draw


def steady(draw: Draw) -> Array:
    return draw.uniform("arrivals", 0, 2)


def bursty(draw: Draw) -> Array:
    """One epoch in five brings energy, and at least one does."""
    stream = draw.stream("arrivals")
    wet = stream.random(draw.size) < 0.2
    wet[stream.integers(draw.size)] = True
    return stream.exponential(5.0, draw.size) * wet


def day_night(draw: Draw) -> Array:
    """Half a sine wave each period, from sunrise, under random cloud."""
    sun = np.sin(2 * np.pi * (np.arange(draw.size) + 0.5) / draw.period)
    return np.maximum(sun, 0.0) * np.pi * draw.uniform("arrivals", 0.4, 1.6)


def late_start(draw: Draw) -> Array:
    return 2 * steady(draw) * (np.arange(draw.size) >= draw.size // 2)


def dry_spells(draw: Draw) -> Array:
    return 3 * steady(draw) * (np.arange(draw.size) % 3 == 0)
