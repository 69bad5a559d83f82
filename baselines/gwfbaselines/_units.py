"""A natural unit of power for each problem. Numerical solvers need their variables near 1."""

import numpy as np

from gwfbench import Harvest, MaxRate, MinPower
from gwfbench._kit import Array
from gwfbench._solver_math.channels import LN2, Channels


def even_nats(problem: Channels, power: Array | float) -> Array:
    """Each channel's rate when its power is spread evenly over its antennas."""
    if problem.channels is None:
        return np.log1p(problem.gains * power)
    scaled = problem.channels * np.sqrt(np.reshape(power, (-1, 1, 1)) / problem.channels.shape[2])
    trace = (np.abs(scaled) ** 2).sum(axis=(1, 2))
    pivots = np.abs(root_of_identity_plus_gram(scaled).diagonal(axis1=1, axis2=2))
    # A determinant this close to 1 has lost its digits; the trace is then as good.
    return np.where(trace < 1e-6, trace, 2 * np.log(np.maximum(pivots, 1.0)).sum(axis=1))


def root_of_identity_plus_gram(channels: Array) -> Array:
    """The triangular L with L L* = I + H H*. Forming that sum would round I away at high SNR."""
    *batch, receivers, _ = channels.shape
    identity = np.broadcast_to(np.eye(receivers), (*batch, receivers, receivers))
    stacked = np.concatenate([channels.conj().mT, identity], axis=-2)
    return np.conj(np.linalg.qr(stacked, mode="r")).mT


def max_rate_unit(problem: MaxRate) -> float:
    peaks = np.bincount(problem.groups, problem.peaks, problem.group_max.size)
    usable = np.minimum(peaks, problem.group_max).sum()
    return float(min(problem.budget, usable)) / problem.size or 1.0


def min_power_unit(problem: MinPower) -> float:
    """The equal power that carries the rate, within a few percent, whatever the limits."""
    low, high = -150.0, 150.0
    with np.errstate(all="ignore"):
        while high - low > 0.02:
            middle = (low + high) / 2
            carried = problem.weights @ even_nats(problem, 10**middle)
            low, high = (middle, high) if carried < problem.rate * LN2 else (low, middle)
    estimate = 10**high if -149 < high < 150 else 0.0
    return max(estimate, float(problem.group_min.sum()) / problem.size) or 1.0


def harvest_energy(problem: Harvest) -> float:
    """All the energy that can be used."""
    grid = min(problem.grid_budget, problem.grid_peaks @ problem.durations)
    return float(np.minimum(problem.arrivals, problem.battery).sum() + grid)


def harvest_unit(problem: Harvest) -> float:
    return harvest_energy(problem) / float(problem.durations.sum()) or 1.0
