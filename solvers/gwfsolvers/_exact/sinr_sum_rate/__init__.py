"""The global optimum of the sum rate, by branch and bound. docs/interference.md has the method.

`network` lays out a problem for the kernels, `local` finds good answers, `box` bounds one box,
`tree` searches a stack of boxes, and `search` spreads that over the cores. If the search cannot
close, `descent` lowers the bound as far as it can.
"""

import dataclasses
import math

import numpy as np

from gwfbench import Allocation, SinrSumRate, SolverFailed
from gwfbench._kit import Array, Batch, on_all_cores, quick_allocation, search_proof
from gwfsolvers._exact.sinr_sum_rate.descent import Descent
from gwfsolvers._exact.sinr_sum_rate.local import improve
from gwfsolvers._exact.sinr_sum_rate.network import TOP, Network, network_of
from gwfsolvers._exact.sinr_sum_rate.search import Answer, Search, node_cost
from gwfsolvers._exact.sinr_sum_rate.tree import GAP

# The default limit on nodes is this over `node_cost`, but no more than the next number.
_USUAL_WORK, _MOST_USUAL_NODES = 6 * 10**9, 5 * 10**6
# A search that needs more than this share of them pauses, to see how far it is from closing.
_EARLY_SHARE = 1 / 32
# If the best answer is then below this share of the bound, the search has no hope of closing.
_LEAST_HOPEFUL_SHARE = 0.6
# The rest of the nodes are kept for a descent.
_CLOSING_SHARE = 3 / 4
_ADVICE = "a larger max_nodes gives a narrower bracket"
_MOST_BATCH_BYTES = 256 * 2**20


def _improved(network: Network, best: Answer, starts: Array, most_steps: int) -> Answer:
    power = np.empty_like(best.power)
    value = improve(*network.own_copy(), starts, most_steps, power)
    return Answer(value, power) if value > best.value else best


def _first_answer(network: Network, size: int) -> Answer:
    """The starts are full power and, in a small network, each link alone."""
    top = network.work[TOP]
    starts = np.eye(size + 1 if size <= 32 else 1, top.size) * top
    starts[-1] = top
    return _improved(network, Answer(0.0, np.zeros(size)), starts, 10)


def _shaken(network: Network, best: Answer, tries: int) -> Answer:
    """Iterated local search: switch a few links at random, and climb from there."""
    random, top = np.random.default_rng(0), network.work[TOP]
    for _ in range(tries):
        start = np.pad(best.power, (0, top.size - best.power.size))
        links = random.integers(best.power.size, size=random.integers(2, 7))
        start[links] = np.where(start[links] > 0, 0.0, top[links] * random.random(links.size) ** 4)
        best = _improved(network, best, start[None], 100)
    return best


def _searched(network: Network, size: int, max_nodes: int | None) -> tuple[Search, Answer, int]:
    """The search whose proof gives the lowest bound, the best answer, and the nodes used in all."""
    usual_nodes = min(_USUAL_WORK // node_cost(network), _MOST_USUAL_NODES)
    most_nodes = max_nodes or usual_nodes
    early_nodes = math.ceil(min(most_nodes, usual_nodes) * _EARLY_SHARE)
    search = Search(network, _first_answer(network, size))
    if not search.run(math.ceil(early_nodes / 8)):
        search.best = _shaken(network, search.best, early_nodes // (20 * size))
    if search.run(early_nodes):
        return search, search.best, search.nodes
    descent = Descent(search)
    descent.run(min(early_nodes, most_nodes - search.nodes))
    search.best = descent.best
    if descent.best.value > _LEAST_HOPEFUL_SHARE * descent.proved.bound:
        if search.run(math.ceil(most_nodes * _CLOSING_SHARE) - descent.nodes):
            return search, search.best, search.nodes + descent.nodes
        descent.best = search.best
    elif not max_nodes:
        most_nodes = 0
    descent.run(most_nodes - search.nodes)
    return descent.proved, descent.best, search.nodes + descent.nodes


def solve(problem: SinrSumRate) -> Allocation:
    if problem.size > search_proof.MOST_LINKS:
        raise SolverFailed(f"the search takes at most {search_proof.MOST_LINKS:,} links")
    network = network_of(problem)
    search, best, nodes = _searched(network, problem.size, problem.max_nodes)
    start = np.zeros((1, network.cross.shape[0]))
    start[0, : problem.size] = best.power
    best = _improved(network, best, start, 1000 if problem.size < 200 else 20)
    is_closed = search.is_done and search.level <= best.value * (1 + 2 * GAP)
    proof = search_proof.SearchProof(
        tuple(search.rounds), best.power.copy(), None if is_closed else problem._digest()
    )
    return quick_allocation(
        power=best.power,
        iterations=nodes,
        converged=is_closed,
        message="" if is_closed else f"the search stopped after {nodes:,} nodes; {_ADVICE}",
        multipliers={"proof": proof},
    )


def solve_batch(batch: Batch) -> Allocation | None:
    """Large proofs are dropped, to bound the memory. The judge then repeats those searches."""
    most_bytes = _MOST_BATCH_BYTES // max(len(batch), 1)

    def solve_entry(problem: SinrSumRate) -> Allocation:
        found = solve(problem)
        assert found.multipliers
        is_small = found.multipliers["proof"].nbytes <= most_bytes
        return found if is_small else dataclasses.replace(found, multipliers=None)

    return on_all_cores(batch, solve_entry)
