"""From the rates of multi-user OFDM to the powers that carry them."""

import numpy as np

from gwfbench import MultiUser
from gwfbench._kit import Array, remembered


@remembered
def ranking_of(problem: MultiUser) -> Array:
    """Users x tones: each tone's users, strongest first."""
    return np.argsort(-problem.gains / problem.costs[:, None], axis=0, kind="stable")


def power_for(problem: MultiUser, nats: Array) -> Array:
    """The powers that carry these per-tone rates."""
    ranked = ranking_of(problem), np.arange(problem.size)
    power = np.empty(nats.shape)
    power[ranked] = power_by_rank(problem.gains[ranked], nats[ranked], problem.link)
    return power


@np.errstate(all="ignore")
def power_by_rank(gains: Array, nats: Array, link: str) -> Array:
    """The first axis has each tone's users, strongest first. On "bc", this is MAC-BC duality."""
    needed = np.where(nats > 0, np.expm1(nats) / gains, 0.0)
    if link == "mac":
        needed[:-1] *= np.exp(np.cumsum(nats[:0:-1], axis=0)[::-1])
    else:
        stronger = np.zeros(nats.shape[1:])
        for rank in range(len(nats)):
            needed[rank] += np.expm1(nats[rank]) * stronger
            stronger += needed[rank]
    return needed
