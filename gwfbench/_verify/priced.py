import numpy as np

from gwfbench._allocation import Allocation
from gwfbench._problems.priced import Priced
from gwfbench._verify.common import EPSILON, Bound, multipliers
from gwfbench._verify.excess import Assessment, negative_power, over_budget

# Near the price at which a channel is just worth using, benefit and cost cancel.
_ROUNDING = 4 * EPSILON


def assess(problem: Priced, allocation: Allocation, bound: Bound, tolerance: float) -> Assessment:
    spent = np.maximum(allocation.power, 0.0)
    excesses = negative_power(allocation.power, spent), over_budget(spent, problem.budget)
    benefit, cost = problem._added_benefit(spent), problem.price * spent
    profit = float((benefit - cost).sum())
    return Assessment(*excesses, profit, profit, _ROUNDING * float(cost.sum()))


def bound(problem: Priced) -> Bound:
    price = max(float(multipliers(problem)["power"]), problem.price)
    # Bracket each channel's best power. Positive floats are ordered like their bit patterns,
    # so 63 halvings leave neighbouring floats.
    low = np.zeros(problem.size, np.int64)
    high = np.full(problem.size, problem.budget).view(np.int64)
    for _ in range(63):
        middle = low + (high - low) // 2
        rising = problem._marginal_benefit(middle.view(float)) > price
        low, high = np.where(rising, middle, low), np.where(rising, high, middle)
    below, above = low.view(float), high.view(float)
    # A concave function lies under its tangent.
    tangent = np.maximum(problem._marginal_benefit(below) - price, 0.0) * (above - below)
    profit = problem._added_benefit(below) - price * below + tangent
    value = (price - problem.price) * problem.budget + profit.sum()
    bought = problem.budget if price > problem.price else min(below.sum(), problem.budget)
    return Bound(float(value), rounding=_ROUNDING * problem.price * float(bought))
