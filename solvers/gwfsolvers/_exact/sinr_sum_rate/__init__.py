"""The global optimum of the sum rate, by branch and bound. docs/interference.md has the method.

`network` lays out a problem for the kernels, `local` finds good answers, `box` bounds one box,
`tree` searches a stack of boxes, and `search` spreads that over the cores.
"""

import dataclasses
import math

import numpy as np

from gwfbench import Allocation, SinrSumRate, SolverFailed
from gwfbench._kit import Array, Batch, on_all_cores, quick_allocation, search_proof
from gwfsolvers._exact.sinr_sum_rate.local import improve
from gwfsolvers._exact.sinr_sum_rate.network import GAIN, TOP, Network, network_of
from gwfsolvers._exact.sinr_sum_rate.search import Answer, Search, node_cost
from gwfsolvers._exact.sinr_sum_rate.tree import GAP

# The default limit on nodes is this over `node_cost`, but no more than the next number.
_USUAL_WORK, _MOST_USUAL_NODES = 6 * 10**9, 5 * 10**6
# A search that needs more than this share of its nodes first gets a better answer to start from.
_EARLY_SHARE = 1 / 256
_CLOSING_SHARE = 3 / 4
_MOST_BATCH_BYTES = 256 * 2**20


def _improved(network: Network, best: Answer, starts: Array, most_steps: int) -> Answer:
    power = np.empty_like(best.power)
    value = improve(*network.own_copy(), starts, most_steps, power)
    return Answer(value, power) if value > best.value else best


def _first_answer(network: Network, size: int) -> Answer:
    """The starts are full power, and each of the strongest links alone."""
    top = network.work[TOP]
    strongest = np.argsort(-top * network.work[GAIN])[: min(size, 3 if size < 200 else 0)]
    starts = np.zeros((strongest.size + 1, top.size))
    starts[np.arange(strongest.size), strongest], starts[-1] = top[strongest], top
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


def _narrowed(search: Search, most_nodes: int) -> tuple[Search, Answer, int]:
    """A search that closed at as low a level as the nodes allow, the best answer, and the nodes.

    A depth-first search that is cut short has left its largest boxes untouched. So searches that
    aim at ever lower levels give a far better bound than going on would.
    """
    best, shrink, last_nodes, spent = search.best, 0.8, math.inf, 0
    while spent < most_nodes and search.bound > best.value * (1 + 2 * GAP):
        attempt = Search(search.network, best, best.value + (search.bound - best.value) * shrink)
        is_done = attempt.run(most_nodes - spent)
        best, spent = attempt.best, spent + attempt.nodes
        if not is_done:
            break
        search, wanted_growth = attempt, min(4.0, 0.7 * (most_nodes - spent) / attempt.nodes)
        if wanted_growth < 1.2:
            break
        growth = max(attempt.nodes / last_nodes, 1.01)
        shrink = max(shrink ** min(math.log(wanted_growth) / math.log(growth), 2.0), 0.01)
        last_nodes = attempt.nodes
    return search, best, spent


def solve(problem: SinrSumRate) -> Allocation:
    if problem.size > search_proof.MOST_LINKS:
        raise SolverFailed(f"the search takes at most {search_proof.MOST_LINKS:,} links")
    network = network_of(problem)
    usual_nodes = min(_USUAL_WORK // node_cost(network), _MOST_USUAL_NODES)
    most_nodes = problem.max_nodes or usual_nodes
    search = Search(network, _first_answer(network, problem.size))
    if not search.run(math.ceil(most_nodes * _EARLY_SHARE)):
        search.best = _shaken(
            network, search.best, min(most_nodes, usual_nodes) // (500 * problem.size)
        )
        search.run(math.ceil(most_nodes * _CLOSING_SHARE))
    best, nodes, is_closed = search.best, search.nodes, search.is_done
    if not is_closed:
        search, best, spent = _narrowed(search, most_nodes - nodes)
        nodes += spent
    start = np.zeros((1, network.cross.shape[0]))
    start[0, : problem.size] = best.power
    power = _improved(network, best, start, 1000 if problem.size < 200 else 20).power
    proof = search_proof.SearchProof(
        tuple(search.rounds), power.copy(), None if is_closed else problem._digest()
    )
    message = f"the search reached its limit of {most_nodes:,} nodes; max_nodes raises that limit"
    return quick_allocation(
        power=power,
        iterations=nodes,
        converged=is_closed,
        message="" if is_closed else message,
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
