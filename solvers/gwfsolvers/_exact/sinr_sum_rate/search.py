"""One search of all the allowed powers, in rounds that use all cores.

Each round deals the open boxes into a fixed number of stacks. The stacks are searched side by side
for a short time, and share their best answers only when the round ends. So the result does not
depend on the number of threads, and Ctrl-C is noticed between rounds.
"""

from typing import NamedTuple

import numpy as np

from gwfbench._kit import Array, for_each, runs_uncompiled, search_proof
from gwfsolvers._exact.sinr_sum_rate.answers import Answer
from gwfsolvers._exact.sinr_sum_rate.network import TOP, Network
from gwfsolvers._exact.sinr_sum_rate.tree import BOUNDS_PER_NODE, explore

_STACKS = 16
# Most searches of 10 links end within the first round, which needs no threads.
_FIRST_NODES = 1000
# About 20 ms of work, as nodes times `node_cost`.
_WORK_FOR_A_STACK = 10**7


class _Progress(NamedTuple):
    part: search_proof.Part
    left: Array
    best: Answer
    nodes: int


def node_cost(network: Network) -> int:
    """A node's time, in units of about 2 ns."""
    width = network.cross.shape[0]
    return width * (width + 10 + 40 * network.limits.size)


class Search:
    """level: boxes that cannot beat it are discarded, even if they might beat the best answer."""

    def __init__(self, network: Network, best: Answer, level: float = 0.0) -> None:
        self.network, self.best, self.level, self.nodes = network, best, level, 0
        self.rounds: list[tuple[search_proof.Part, ...]] = []
        top = network.work[TOP]
        self._pool = np.zeros((1, 2 * top.size + 1))
        self._pool[0, top.size : -1], self._pool[0, -1] = top, np.inf
        # Scaling all powers up never hurts, so some link is at its peak. To branch on which one
        # pays if interference dwarfs the noise, because the scale then hardly matters.
        is_loud = np.count_nonzero(network.cross @ top > 100) > top.size / 2
        self._uses_anchors = bool(is_loud and not network.limits.size)

    @property
    def is_done(self) -> bool:
        return not len(self._pool)

    @property
    def bound(self) -> float:
        return max(self._pool[:, -1].max(initial=self.level), self.best.value)

    def run(self, most_nodes: int) -> bool:
        """Go on until the search is done, or has used this many nodes. Returns if it is done."""
        while not self.is_done and self.nodes < most_nodes:
            self._run_round(most_nodes - self.nodes)
        return self.is_done

    def _run_round(self, most_nodes: int) -> None:
        count = min(_STACKS, len(self._pool), most_nodes)
        longest = max(_WORK_FOR_A_STACK // node_cost(self.network), 1)
        nodes = min(max(self.nodes // 4, _FIRST_NODES), longest, most_nodes // count)
        # The lowest bounds go on top. They are the quickest to finish, so the pool stays small.
        order = np.argsort(-self._pool[:, -1], kind="stable")

        def search_stack(index: int) -> _Progress:
            return self._search_stack(order[index::count], nodes)

        # Operations are counted in this thread only.
        if count == 1 or runs_uncompiled():
            results = [search_stack(index) for index in range(count)]
        else:
            results = for_each(search_stack, count)
        self.rounds.append(tuple(each.part for each in results))
        self._pool = np.concatenate([each.left for each in results])
        self.best = max((each.best for each in results), key=lambda answer: answer.value)
        self.nodes += sum(each.nodes for each in results)

    def _search_stack(self, boxes: Array, most_nodes: int) -> _Progress:
        network, power = self.network, self.best.power.copy()
        stack = np.empty(
            (boxes.size + min(most_nodes + 1, search_proof.MOST_DEPTH), self._pool.shape[1])
        )
        stack[: boxes.size] = self._pool[boxes]
        steps = np.empty(8 * most_nodes + boxes.size + stack.shape[1] + 8, np.uint32)
        prices = np.empty(most_nodes * BOUNDS_PER_NODE * network.limits.size)
        settings = self._uses_anchors, self.level, most_nodes
        value, depth, nodes, written, logged = explore(
            *network.own_copy(), *settings, stack, boxes.size, self.best.value, power, steps, prices
        )
        part = search_proof.Part(boxes.copy(), steps[:written].copy(), prices[:logged].copy())
        return _Progress(part, stack[:depth], Answer(value, power), nodes)
