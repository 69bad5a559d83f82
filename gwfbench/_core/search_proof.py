"""The record of a branch and bound, as `exact` writes it and as the judge reads it.

The judge keeps a pool of boxes, which at first holds the box of all allowed powers. Each round of
the proof has parts. A part takes some boxes from the pool as a stack, and lists steps that work on
the top box. What is left on the stack goes back to the end of the pool. A proof states no bound:
the judge works out its own for everything that a step discards, and for what stays in the pool.

A step is a 32-bit word: the action in 3 bits, then a link in 13, then a number in 16.
"""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

from numba.core import types

from gwfbench._core.allocation import Array
from gwfbench._core.compiling import inlined

Steps = Annotated[Array, types.Array(types.uint32, 1, "C", readonly=True)]
OutSteps = Annotated[Array, types.Array(types.uint32, 1, "C")]

# Shrink the box by the optimality conditions, `number` times.
TIGHTEN = 0
# Bound the box `number` times, and adjust the prices of interference in between. Each time takes
# a price for every limit from the part's `prices`.
BOUND = 1
# Discard what is below or above a cut in one link's power. `number` says where the cut is.
DROP_BELOW, DROP_ABOVE = 2, 3
# Cut the box in two, and take the upper half first.
SPLIT = 4
# The same, but the upper half holds only the link's highest power.
SPLIT_OFF_TOP = 5
# Discard the box.
LEAF = 6

# Beyond this, one node would take so long that Ctrl-C had to wait for it.
MOST_LINKS = 2000
LAST_PLACE = 0xFFFF
# A stack grows by no more than this in one part.
MOST_DEPTH = 1024


class Part(NamedTuple):
    """`boxes` are places in the pool, from the bottom of the stack to its top."""

    boxes: Array
    steps: Array
    prices: Array


Rounds = tuple[tuple[Part, ...], ...]


class Cluster(NamedTuple):
    """The search of the smaller problem that has only these links."""

    links: tuple[int, ...]
    rounds: Rounds


@dataclass(frozen=True, eq=False, repr=False)
class SearchProof:
    """power: the best answer that the search found.
    gave_up_on: the digest of the problem, if the search reached its limit of nodes.
    clusters: each link is in one of them, and their bounds add up to a second bound.
    """

    rounds: Rounds
    power: Array
    gave_up_on: str | None = None
    clusters: tuple[Cluster, ...] = ()

    @property
    def nbytes(self) -> int:
        rounds = [*self.rounds, *(parts for cluster in self.clusters for parts in cluster.rounds)]
        return sum(array.nbytes for parts in rounds for part in parts for array in part)

    def __repr__(self) -> str:
        return f"<the proof of a branch and bound, {self.nbytes:,} bytes>"


@inlined
def packed(action: int, link: int, number: int) -> int:
    return action | link << 3 | number << 16


@inlined
def unpacked(step: int) -> tuple[int, int, int]:
    word = int(step)
    return word & 7, word >> 3 & 0x1FFF, word >> 16


@inlined
def cut_at(low: float, high: float, place: int) -> float:
    """The places are closest together at the low end, where a rate changes fastest."""
    share = place / LAST_PLACE
    return high if place == LAST_PLACE else low + (high - low) * (share * share) ** 2


@inlined
def halves(low: float, high: float, action: int, place: int) -> tuple[float, float]:
    """Where a split's lower half ends, and where its upper half starts. No float lies between."""
    if action == SPLIT_OFF_TOP:
        return max(high * (1 - 2.0**-53), low), high
    cut = cut_at(low, high, place)
    return cut, cut
