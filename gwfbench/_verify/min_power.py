from collections.abc import Iterator

import numpy as np

from gwfbench._allocation import Allocation
from gwfbench._problems.channels import LN2
from gwfbench._problems.max_rate import MaxRate
from gwfbench._problems.min_power import MinPower
from gwfbench._verify import max_rate
from gwfbench._verify.common import MARKUPS, Excess, multipliers, worst
from gwfbench._verify.limits import limit_excesses, net_rate_bound


def excesses(problem: MinPower, allocation: Allocation) -> Iterator[Excess]:
    rate = problem._rate(allocation)
    yield worst(
        "rate",
        problem.rate - rate,
        problem.rate,
        lambda _: f"the powers carry {rate:.10g} bits, but {problem.rate:.10g} are needed",
    )
    yield from limit_excesses(problem, allocation)


def bound(problem: MinPower) -> float:
    prices = multipliers(problem)
    extra = 0.0
    for markup in MARKUPS if prices["power"] > 0 else ():
        missing = problem.rate * LN2 - net_rate_bound(problem, prices, markup)
        extra = max(extra, missing / (prices["power"] * markup))
    return problem.group_min.sum() + extra


def proved_infeasible(problem: MinPower) -> bool:
    live = problem.weights * problem._mode_gains[:, 0] > 0
    useful = np.minimum(problem._group_totals(np.where(live, problem.peaks, 0)), problem.group_max)
    all_usable_power = np.maximum(useful, problem.group_min).sum()
    if all_usable_power == np.inf:
        return False
    fields = problem._given()
    del fields["rate"]
    return max_rate.bound(MaxRate(**fields, budget=all_usable_power)) < problem.rate
