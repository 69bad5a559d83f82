"""Filling in a model's other variables in the answer's favour."""

from contextlib import suppress
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from gwfbench._convex.conic import replies
from gwfbench._convex.model import Model, Point
from gwfbench._convex.restating import Form, Restated
from gwfbench._convex.search import NUMERICAL_TROUBLE, Search
from gwfbench._convex.units import guessed_units, plain_point, units_at


class Filled(NamedTuple):
    """point: the best that was found, if any was.
    least_cost: no choice of the helpers gives the answer a lower cost.
    least_slack: none breaks the constraints by a smaller share.
    """

    point: Point | None
    least_cost: float = -np.inf
    least_slack: float = 0.0


def _best_within(model: Model, answer: Point, slack: float, tolerance: float) -> Filled:
    search = Search(model, max(tolerance, 2 * slack), frozenset(answer), slack)
    for _ in search.steps(answer):
        closed = search.best_cost - search.bound <= tolerance / 100 * abs(search.best_cost)
        if search.bound == np.inf or (search.best and closed):
            break
    return Filled(search.best, min(search.bound, search.best_cost))


def _least_slack(model: Model, answer: Point) -> tuple[Point | None, float, float]:
    """A point that breaks the constraints least, about how much, and a checked bound on that."""
    units, found, amount, least = guessed_units(model, answer), None, np.inf, 0.0
    point = plain_point(model, units) | answer
    for _ in range(2):
        slack = cp.Variable(nonneg=True)
        with suppress(*NUMERICAL_TROUBLE):
            restated = Restated(model, point, units, Form.CONE, frozenset(answer), slack)
            for reply in replies(restated.problem(slack)):
                least = max(least, reply.bound)
                if reply.values:
                    found = point = restated.point_at(reply.values)
                    amount = max(float(reply.values[slack.id]), 0.0)
        if least > amount / 2:
            break
        units = units_at(point, units)
    return found, amount, least


def filled(model: Model, answer: Point, tolerance: float) -> Filled:
    # A hair of slack leaves the solver an interior.
    hair = max(tolerance / 1000, 1e-12)
    nearest, amount, least = _least_slack(model, answer)
    if least > tolerance:
        return Filled(nearest, least_slack=least)
    best = _best_within(model, answer, min(amount, tolerance) + hair, tolerance)
    return best._replace(point=best.point or nearest, least_slack=least)
