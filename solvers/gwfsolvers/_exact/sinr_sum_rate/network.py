"""A problem as the kernels hold it, and one link's rate as a function of its power.

Rates are in nats. A kernel works on one matrix, `work`, with a column for each link.
"""

from typing import NamedTuple

import numpy as np

from gwfbench import SinrSumRate
from gwfbench._kit import Array, Matrix, OutMatrix, Vector, inlined, kernel, lanes
from gwfbench._solver_math.links import most_power

Lanes = lanes.Lanes

# The rows that describe the links. FLOOR is 1 / GAIN, and SELF_RATIO is SELF_GAIN / GAIN.
GAIN, FLOOR, SELF_GAIN, SELF_RATIO, WEIGHT, TOP = range(6)
# A box of powers; the least noise plus interference in it; and how much more there can be.
LOW, HIGH, HEARD, SPREAD = range(6, 10)
# The price of interference at each receiver, and what that costs each transmitter.
PRICE, COST = range(10, 12)
# Each link's part of the bound, under the least and under the most interference.
QUIET_TERM, NOISY_TERM = range(12, 14)
# The powers that reach QUIET_TERM, and a copy that is scaled to meet the limits.
REPLY, FEASIBLE = range(14, 16)
SCRATCH, OTHER_SCRATCH, THIRD_SCRATCH = range(16, 19)
ROWS = 19


class Network(NamedTuple):
    """work: the rows above, of which those that describe the links are filled in.
    cross, cross_t: the gains between different links, and their transpose.
    members, limits: members @ power <= limits. There are no rows if the peaks imply them all.
        Otherwise, the last row is the budget, and the others are groups.
    """

    work: Array
    cross: Array
    cross_t: Array
    members: Array
    limits: Array

    def own_copy(self) -> "Network":
        """The arguments for a kernel, which writes to `work`."""
        return Network(self.work.copy(), *self[1:])


@kernel
def _lay_out(
    gains: Matrix,
    self_gains: Vector,
    weights: Vector,
    most: Vector,
    work: OutMatrix,
    cross: OutMatrix,
    cross_t: OutMatrix,
) -> None:
    for link in range(most.size):
        for other in range(most.size):
            cross[link, other] = cross_t[other, link] = 0.0 if other == link else gains[link, other]
        work[GAIN, link], work[SELF_GAIN, link] = gains[link, link], self_gains[link]
        work[WEIGHT, link] = weights[link]
        # A link whose rate cannot count stays off.
        if gains[link, link] > 0 and weights[link] > 0 and most[link] > 0:
            work[TOP, link], work[FLOOR, link] = most[link], 1 / gains[link, link]
            work[SELF_RATIO, link] = min(self_gains[link] * work[FLOOR, link], 1e60)


def network_of(problem: SinrSumRate) -> Network:
    width = lanes.padded(problem.size)
    arrays = np.zeros((ROWS, width)), np.zeros((width, width)), np.zeros((width, width))
    _lay_out(problem.gains, problem.self_gains, problem.weights, most_power(problem), *arrays)
    return Network(*arrays, *_limits(problem, arrays[0][TOP, : problem.size], width))


def _limits(problem: SinrSumRate, top: Array, width: int) -> tuple[Array, Array]:
    if problem.features.isdisjoint({"budget", "groups"}):
        return np.empty((0, width)), np.empty(0)
    most = np.bincount(problem.groups, top, problem.group_max.size)
    groups = np.flatnonzero(most > problem.group_max)
    if not groups.size and top.sum() <= problem.budget:
        return np.empty((0, width)), np.empty(0)
    members = np.zeros((groups.size + 1, width))
    members[:-1, : top.size], members[-1] = problem.groups == groups[:, None], 1.0
    budget = problem.budget if top.sum() > problem.budget else 2 * top.sum()
    return members, np.append(problem.group_max[groups], budget)


@inlined
def rate(work: Array, at: int, power: Lanes, heard: Lanes) -> Lanes:
    noise = heard + lanes.load(work, SELF_GAIN, at) * power
    return lanes.load(work, WEIGHT, at) * lanes.log1p(lanes.load(work, GAIN, at) * power / noise)


@inlined
def rate_slope(work: Array, at: int, power: Lanes, heard: Lanes) -> Lanes:
    gain, noise = lanes.load(work, GAIN, at), heard + lanes.load(work, SELF_GAIN, at) * power
    return lanes.load(work, WEIGHT, at) * gain * heard / (noise * (noise + gain * power))


@inlined
def harm_slope(work: Array, at: int, power: Lanes, noise: Lanes) -> Lanes:
    """The rate that a link loses for each unit of added interference."""
    signal = lanes.load(work, GAIN, at) * power
    return lanes.load(work, WEIGHT, at) * signal / (noise * (noise + signal))


@inlined
def water_fill(work: Array, at: int, cost: Lanes, heard: Lanes) -> Lanes:
    """The power in the box that maximises rate - cost x power. Self-interference adds the root."""
    worth = lanes.load(work, WEIGHT, at) * lanes.load(work, GAIN, at) / (cost * heard)
    worth = lanes.if_above(1e150, worth, worth, 1e150)
    ratio = lanes.load(work, SELF_RATIO, at)
    snr = worth - 1.0
    if lanes.total(ratio) > 0:
        root = lanes.sqrt(1.0 + 4.0 * ratio * (1.0 + ratio) * worth)
        snr = 2.0 * snr / (1.0 + 2.0 * ratio + root)
    power = snr * heard * lanes.load(work, FLOOR, at)
    power = lanes.at_least(power, lanes.load(work, LOW, at))
    return lanes.at_most(power, lanes.load(work, HIGH, at))


@inlined
def copy_row(source: Array, row: int, target: Array, target_row: int) -> None:
    for at in range(0, target.shape[1], lanes.WIDTH):
        lanes.store(target, target_row, at, lanes.load(source, row, at))
