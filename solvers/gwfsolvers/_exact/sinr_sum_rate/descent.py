"""A good bound for a problem whose search cannot close.

A depth-first search that is cut short has not touched its largest boxes, so its bound is poor.
Instead, each search here only proves that no answer beats some level, and the levels fall.
"""

import math

from gwfsolvers._exact.sinr_sum_rate.search import Search

# Each search should take this many times the nodes of the one before.
_LEAST_GROWTH, _MOST_GROWTH = 1.3, 4.0


class Descent:
    """proved: the search with the lowest bound so far."""

    def __init__(self, unfinished: Search) -> None:
        self.proved, self.best, self.nodes = unfinished, unfinished.best, 0
        # The nodes grow as gap ** -steepness. This first guess is replaced by measurements.
        self._steepness, self._last_nodes = 5.0, 0

    def run(self, most_nodes: int) -> None:
        """Go on until the searches have together used about this many nodes."""
        while not self.best.reaches(self.proved.bound):
            gap, spare = self.proved.bound - self.best.value, most_nodes - self.nodes
            growth = min(_MOST_GROWTH, 0.7 * spare / max(self._last_nodes, 1))
            if growth < _LEAST_GROWTH:
                return
            fall = min(math.log(growth) / self._steepness, 4.0)
            search = Search(self.proved.network, self.best, self.best.value + gap * math.exp(-fall))
            is_done = search.run(min(spare, math.ceil(3 * growth * max(self._last_nodes, 20))))
            self.best, self.nodes = search.best, self.nodes + search.nodes
            if not is_done:
                self._steepness *= 2
                continue
            if self._last_nodes:
                measured = math.log(search.nodes / self._last_nodes) / fall
                self._steepness = max(measured, self._steepness * 0.6)
            self.proved, self._last_nodes = search, search.nodes
