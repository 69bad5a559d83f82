"""A vectorised solver, as a user would write it. A worker loads this file."""

import numpy as np


def water_filling(gains, budget):
    floors = 1 / gains
    levels = budget[:, None] + np.cumsum(np.sort(floors, axis=1), axis=1)
    levels /= np.arange(1, gains.shape[1] + 1)
    return np.maximum(levels.min(axis=1, keepdims=True) - floors, 0)
