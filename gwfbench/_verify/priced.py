from collections.abc import Iterator

import numpy as np

from gwfbench._allocation import Allocation
from gwfbench._problems.priced import Priced
from gwfbench._verify.common import Excess, multipliers, negative_power, over_budget


def excesses(problem: Priced, allocation: Allocation) -> Iterator[Excess]:
    yield over_budget(allocation.power, problem.budget)
    yield negative_power(allocation.power)


def bound(problem: Priced) -> float:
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
    profit = problem._benefit(below) - price * below + tangent
    return (price - problem.price) * problem.budget + profit.sum()
