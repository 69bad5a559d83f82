"""The best answer so far, and the starts from which `local.improve` looks for a better one."""

from typing import NamedTuple

import numpy as np

from gwfbench._kit import Array
from gwfsolvers._exact.sinr_sum_rate.local import improve
from gwfsolvers._exact.sinr_sum_rate.network import TOP, Network
from gwfsolvers._exact.sinr_sum_rate.tree import GAP

# Steps times gains. Ctrl-C has to wait for one local search.
_MOST_WORK = 4 * 10**7


class Answer(NamedTuple):
    value: float
    power: Array

    def reaches(self, bound: float) -> bool:
        return bound <= self.value * (1 + GAP / 2)


def _best_from(network: Network, best: Answer, starts: Array, most_steps: int) -> Answer:
    power, most_steps = np.empty_like(best.power), min(most_steps, _MOST_WORK // network.cross.size)
    value = improve(*network.own_copy(), starts, most_steps, power)
    return Answer(value, power) if value > best.value else best


def improved(network: Network, best: Answer, start: Array, most_steps: int) -> Answer:
    """`best`, unless a local search from `start` beats it."""
    starts = np.zeros((1, len(network.cross)))
    starts[0, : start.size] = start
    return _best_from(network, best, starts, most_steps)


def first_answer(network: Network, size: int) -> Answer:
    """The starts are full power and, in a small network, each link alone."""
    top = network.work[TOP]
    starts = np.eye(size + 1 if size <= 32 else 1, top.size) * top
    starts[-1] = top
    return _best_from(network, Answer(0.0, np.zeros(size)), starts, 10)


def shaken(network: Network, best: Answer, tries: int) -> Answer:
    """Iterated local search: switch a few links at random, and climb from there."""
    random, top = np.random.default_rng(0), network.work[TOP]
    for _ in range(tries):
        start = best.power.copy()
        links = random.integers(start.size, size=random.integers(2, 7))
        start[links] = np.where(start[links] > 0, 0.0, top[links] * random.random(links.size) ** 4)
        best = improved(network, best, start, 100)
    return best
