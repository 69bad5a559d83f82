"""A bound for a network that is too large to search, but whose links are spread out.

Cut the links into clusters, and ignore the interference between different clusters. That can only
raise a rate, so the clusters' optima add up to a bound. Larger clusters ignore less.
"""

import numpy as np

from gwfbench import SinrSumRate
from gwfbench._kit import Array, search_proof
from gwfsolvers._exact.sinr_sum_rate.answers import Answer, first_answer, improved
from gwfsolvers._exact.sinr_sum_rate.network import TOP, Network, network_of
from gwfsolvers._exact.sinr_sum_rate.search import Search

_FIRST_SIZE, _LAST_SIZE = 6, 40


def _partition(coupling: Array, largest: int) -> list[tuple[int, ...]]:
    """Keep merging the two clusters that are most strongly coupled for their sizes."""
    coupling, sizes = coupling.copy(), np.ones(len(coupling))
    clusters = [[link] for link in range(len(coupling))]
    # For each cluster, a value that its strongest coupling had. It is renewed before it is used.
    strongest = np.full(len(coupling), np.inf)
    while strongest[first := strongest.argmax()] > 0:
        fits = sizes + sizes[first] <= largest
        strengths = np.where(fits, coupling[first] / np.sqrt(sizes * sizes[first]), 0.0)
        strongest[first] = strengths[second := strengths.argmax()]
        if strongest[first] > 0 and strongest[first] >= strongest.max():
            clusters[first], clusters[second] = clusters[first] + clusters[second], []
            coupling[first] = coupling[:, first] = coupling[first] + coupling[second]
            coupling[second] = coupling[:, second] = coupling[first, first] = 0.0
            sizes[first] += sizes[second]
            strongest[first], strongest[second] = np.inf, 0.0
    return [tuple(sorted(links)) for links in clusters if links]


class Clusters:
    """bound, proof: the lowest bound so far, and the searches that prove it."""

    def __init__(self, problem: SinrSumRate, network: Network, best: Answer) -> None:
        self.best, self.nodes, self.bound = best, 0, np.inf
        self.proof: tuple[search_proof.Cluster, ...] = ()
        self._problem, self._network, self._largest = problem, network, _FIRST_SIZE
        self._searches: dict[tuple[int, ...], Search] = {}
        heard = (network.cross * network.work[TOP])[: problem.size, : problem.size]
        shares = heard / (1 + heard.sum(axis=1, keepdims=True))
        self._coupling = shares + shares.T

    def run(self, most_nodes: int, useless_from: float) -> None:
        """Try ever larger clusters. Stop if the first bound is `useless_from` or more."""
        last = min(self._problem.size - 1, _LAST_SIZE)
        while self._largest <= last and not self.best.reaches(self.bound):
            searches = {}
            for links in _partition(self._coupling, self._largest):
                search = searches[links] = self._search_of(links)
                before = search.nodes
                is_done = search.run(before + most_nodes - self.nodes)
                self.nodes += search.nodes - before
                if not is_done:
                    return
            self._largest += 2
            self._adopt(searches)
            if self.bound >= useless_from:
                return

    def _search_of(self, links: tuple[int, ...]) -> Search:
        if links not in self._searches:
            network = network_of(SinrSumRate(**self._problem._taken("channel", np.array(links))))
            self._searches[links] = Search(network, first_answer(network, len(links)))
        return self._searches[links]

    def _adopt(self, searches: dict[tuple[int, ...], Search]) -> None:
        """The clusters' answers together are also a good start for a local search."""
        start = np.zeros(self._problem.size)
        for links, search in searches.items():
            start[list(links)] = search.best.power
        self.best = improved(self._network, self.best, start, 100)
        if (bound := sum(search.bound for search in searches.values())) < self.bound:
            self.bound = bound
            self.proof = tuple(
                search_proof.Cluster(links, tuple(search.rounds))
                for links, search in searches.items()
            )
