"""Energy harvesting with a battery that keeps only a share of its charge from epoch to epoch.

gwfbench validate examples/leaking_battery.py
"""

import cvxpy as cp
import numpy as np


def sample(rng, size, snr_db=10):
    return {
        "gains": rng.exponential(10 ** (snr_db / 10), size),
        "arrivals": rng.uniform(0.2, 3, size) * (rng.random(size) < 0.7),
        "kept": rng.uniform(0.7, 0.999),
    }


def model(gains, arrivals, kept):
    """The most bits from harvested energy, with a leaking battery."""
    power = cp.Variable(len(gains), nonneg=True)
    # What each epoch finds in the battery before its arrival. gwfbench fills this in.
    charge = cp.Variable(len(gains) + 1, nonneg=True)
    balance = [charge[0] == 0, charge[1:] == kept * (charge[:-1] + arrivals - power)]
    return cp.Problem(cp.Maximize(cp.sum(cp.log1p(cp.multiply(gains, power)))), balance)


def solve(gains, arrivals, kept):
    """Directional water-filling, in which the level sinks by the leak while energy is carried.

    Each epoch starts as a block of its own. While the block before it would end at a higher level,
    energy is worth carrying across, and the two merge.
    """
    power, blocks = np.zeros(len(gains)), []
    for stop in range(1, len(gains) + 1):
        start = stop - 1
        while True:
            # Measured at the block's start, later floors and arrivals are larger by the leak.
            decay = kept ** np.arange(stop - start)
            floors, energy = 1 / gains[start:stop] / decay, (arrivals[start:stop] / decay).sum()
            level = ((energy + np.sort(floors).cumsum()) / np.arange(1, floors.size + 1)).min()
            level *= energy > 0
            if not blocks or blocks[-1][1] <= level:
                break
            start, _ = blocks.pop()
        power[start:stop] = np.maximum(level - floors, 0) * decay
        blocks.append((start, level * kept ** (stop - start)))
    return power
