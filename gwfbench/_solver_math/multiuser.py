"""From the rates of multi-user OFDM to the powers that carry them."""

import numpy as np

from gwfbench import MultiUser
from gwfbench._kit import Array, remembered


@remembered
def ranking_of(problem: MultiUser) -> Array:
    """Users x tones: each tone's users, strongest first."""
    return np.argsort(-problem.gains / problem.costs[:, None], axis=0, kind="stable")


def power_for(problem: MultiUser, nats: Array) -> Array:
    """The powers that carry these per-tone rates; on "bc", by MAC-BC duality."""
    ranked = ranking_of(problem), np.arange(problem.size)
    gains, nats = problem.gains[ranked], nats[ranked]
    with np.errstate(all="ignore"):
        needed = np.where(nats > 0, np.expm1(nats) / gains, 0.0)
        if problem.link == "mac":
            needed[:-1] *= np.exp(np.cumsum(nats[:0:-1], axis=0)[::-1])
        else:
            stronger = np.zeros(problem.size)
            for rank in range(len(nats)):
                needed[rank] += np.expm1(nats[rank]) * stronger
                stronger += needed[rank]
    power = np.empty_like(needed)
    power[ranked] = needed
    return power
