"""Parallel channels, scalar or MIMO, and the square roots of their covariances."""

import math

import numpy as np

from gwfbench import Completion, Harvest, MaxRate, MinPower
from gwfbench._kit import Array

LN2 = math.log(2)

Limited = MaxRate | MinPower
Epochs = Harvest | Completion
Channels = Limited | Epochs


def root_of(covariances: Array) -> Array:
    """R with R R* = S. A negative eigenvalue is a solver's rounding error, and becomes 0."""
    spectrum, basis = np.linalg.eigh((covariances + covariances.conj().mT) / 2)
    return basis * np.sqrt(np.maximum(spectrum, 0.0))[..., None, :]
