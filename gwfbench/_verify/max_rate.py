from collections.abc import Iterator

from gwfbench._allocation import Allocation
from gwfbench._problems.channels import LN2
from gwfbench._problems.max_rate import MaxRate
from gwfbench._verify.common import MARKUPS, Excess, multipliers, over_budget, rent
from gwfbench._verify.limits import limit_excesses, net_rate_bound


def excesses(problem: MaxRate, allocation: Allocation) -> Iterator[Excess]:
    yield over_budget(allocation.power, problem.budget)
    yield from limit_excesses(problem, allocation)


def bound(problem: MaxRate) -> float:
    prices = multipliers(problem)
    spare = max(problem.budget - problem.group_min.sum(), 0.0)
    nats = min(
        rent(prices["power"] * markup, spare) + net_rate_bound(problem, prices, markup)
        for markup in MARKUPS
    )
    return nats / LN2
