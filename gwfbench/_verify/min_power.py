import numpy as np

from gwfbench._allocation import Allocation
from gwfbench._problems.channels import LN2
from gwfbench._problems.max_rate import MaxRate
from gwfbench._problems.min_power import MinPower
from gwfbench._verify import max_rate
from gwfbench._verify.common import EPSILON, MARKUPS, Bound, multipliers, rent
from gwfbench._verify.excess import Assessment, cut_to, short_of, spending
from gwfbench._verify.limits import limit_excesses, net_rate_bound, within_ceilings


def assess(problem: MinPower, allocation: Allocation, bound: Bound, tolerance: float) -> Assessment:
    spent, form = spending(problem, allocation)
    rate = problem._rate(allocation)
    short = short_of(
        "rate",
        rate,
        problem.rate,
        lambda _: f"the powers carry {rate:.10g} bits, but {problem.rate:.10g} are needed",
    )
    cut = cut_to(allocation, spent, within_ceilings(problem, spent))
    missing = problem.rate * (1 - 4 * EPSILON) - (rate if cut is allocation else problem._rate(cut))
    # At a high SNR, the last millionth of the rate costs many millionths of the power.
    level, objective = bound.prices["power"] and 1 / bound.prices["power"], float(spent.sum())
    earned = objective + rent(level, missing * LN2)
    return Assessment(form, max([short, *limit_excesses(problem, spent)]), objective, earned)


def bound(problem: MinPower) -> Bound:
    prices = multipliers(problem)
    extra = 0.0
    for markup in MARKUPS if prices["power"] > 0 else ():
        missing = problem.rate * LN2 - net_rate_bound(problem, prices, markup)
        extra = max(extra, missing / (prices["power"] * markup))
    return Bound(float(problem.group_min.sum() + extra), prices)


def proved_infeasible(problem: MinPower) -> bool:
    live = problem.weights * problem._mode_gains[:, 0] > 0
    useful = np.minimum(problem._group_totals(np.where(live, problem.peaks, 0)), problem.group_max)
    all_usable_power = np.maximum(useful, problem.group_min).sum()
    if all_usable_power == np.inf:
        return False
    fields = problem._given()
    del fields["rate"]
    return max_rate.bound(MaxRate(**fields, budget=all_usable_power)).value < problem.rate
