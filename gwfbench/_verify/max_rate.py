from gwfbench._allocation import Allocation
from gwfbench._problems.channels import LN2
from gwfbench._problems.max_rate import MaxRate
from gwfbench._verify.common import EPSILON, MARKUPS, Bound, multipliers, rent
from gwfbench._verify.excess import Assessment, cut_to, over_budget, spending
from gwfbench._verify.limits import limit_excesses, net_rate_bound, owed_to_groups, within_ceilings


def assess(problem: MaxRate, allocation: Allocation, bound: Bound, tolerance: float) -> Assessment:
    spent, form = spending(problem, allocation)
    excess = max([over_budget(spent, problem.budget), *limit_excesses(problem, spent)])
    allowed = within_ceilings(problem, spent)
    cut = cut_to(allocation, spent, allowed)
    objective = problem._objective(allocation)
    earned = objective if cut is allocation else problem._objective(cut)
    if problem.group_min.any():
        # The minimums may leave so little spare that a slight excess multiplies it.
        taken = allowed.sum() + owed_to_groups(problem, allowed).sum()
        earned -= rent(bound.prices["power"], taken - problem.budget * (1 + 4 * EPSILON)) / LN2
    return Assessment(form, excess, objective, earned)


def bound(problem: MaxRate) -> Bound:
    prices = multipliers(problem)
    spare = max(problem.budget - problem.group_min.sum(), 0.0)
    nats = min(
        rent(prices["power"] * markup, spare) + net_rate_bound(problem, prices, markup)
        for markup in MARKUPS
    )
    return Bound(nats / LN2, prices)
