"""A problem as the judge's kernels hold it."""

from typing import NamedTuple

import numpy as np

from gwfbench._core import lanes
from gwfbench._core.allocation import Array
from gwfbench._core.compiling import Matrix, OutMatrix, Vector, compiled
from gwfbench._kinds._channels.groups import group_totals
from gwfbench._kinds._links.problem import most_power
from gwfbench._kinds.sinr_sum_rate.box_bounds import (
    GAIN,
    INVERSE_GAIN,
    ROWS,
    SELF_GAIN,
    TOP,
    WEIGHT,
)
from gwfbench._kinds.sinr_sum_rate.problem import SinrSumRate

# Between these sizes, no product in `box_bounds` can overflow or lose its digits.
_LEAST_SIZE, _MOST_SIZE = 1e-100, 1e60


class Network(NamedTuple):
    """`cross` has the gains between different links, and members @ power <= limits."""

    work: Array
    cross: Array
    cross_t: Array
    members: Array
    limits: Array


@compiled
def _lay_out(
    gains: Matrix,
    self_gains: Vector,
    weights: Vector,
    most: Vector,
    work: OutMatrix,
    cross: OutMatrix,
    cross_t: OutMatrix,
) -> tuple[float, bool]:
    alone, is_in_range = 0.0, True
    for link in range(most.size):
        gain, weight, top = gains[link, link], weights[link], most[link]
        for other in range(most.size):
            cross[other, link] = cross_t[link, other] = 0.0 if other == link else gains[other, link]
            is_in_range &= gains[other, link] * top <= _MOST_SIZE
        work[GAIN, link], work[WEIGHT, link] = gain, weight
        # Less self-interference can only raise a bound.
        work[SELF_GAIN, link] = min(self_gains[link], gain * _MOST_SIZE)
        if gain > 0 and weight > 0 and top > 0:
            work[TOP, link], work[INVERSE_GAIN, link] = top, 1 / gain
            alone += weight * np.log1p(gain * top / (1 + self_gains[link] * top))
            is_in_range &= min(top, gain * top, weight) >= _LEAST_SIZE
            is_in_range &= max(top, self_gains[link] * top, weight) <= _MOST_SIZE
    return alone, is_in_range


def _limits(problem: SinrSumRate, top: Array, width: int) -> tuple[Array, Array]:
    """The groups that can bind and then the budget, or nothing if the peaks imply them all."""
    if not problem.features.isdisjoint({"budget", "groups"}):
        groups = np.flatnonzero(group_totals(problem, top) > problem.group_max)
        budget = problem.budget if top.sum() > problem.budget else 2 * top.sum()
        if groups.size or budget < top.sum():
            members = np.zeros((groups.size + 1, width))
            members[:-1, : top.size], members[-1] = problem.groups == groups[:, None], 1.0
            return members, np.append(problem.group_max[groups], budget)
    return np.empty((0, width)), np.empty(0)


def network_of(problem: SinrSumRate) -> tuple[Network | None, float]:
    """The network, unless its numbers are too extreme, and its nats without interference."""
    width = lanes.padded(problem.size)
    arrays = np.zeros((ROWS, width)), np.zeros((width, width)), np.zeros((width, width))
    fields = problem.gains, problem.self_gains, problem.weights, most_power(problem)
    alone, is_in_range = _lay_out(*fields, *arrays)
    limits = _limits(problem, arrays[0][TOP, : problem.size], width)
    return Network(*arrays, *limits) if is_in_range else None, alone
