"""Filling in the variables that an answer leaves out, in the answer's favour, with a solver."""

from contextlib import suppress
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from gwfbench._user_kinds.convex.conic import replies
from gwfbench._user_kinds.convex.evaluation import Evaluation, Point
from gwfbench._user_kinds.convex.functions import Form
from gwfbench._user_kinds.convex.gap_scale import gap_scale
from gwfbench._user_kinds.convex.model import Model
from gwfbench._user_kinds.convex.quasiconvex import search_for
from gwfbench._user_kinds.convex.rescaling import Rescaled
from gwfbench._user_kinds.convex.search import NUMERICAL_TROUBLE
from gwfbench._user_kinds.convex.units import guessed_units, plain_point, units_at


class Filled(NamedTuple):
    """point: the best that was found, if any was.
    least_cost: no values of the auxiliary variables give the answer a lower cost.
    least_violation: with any values, the answer breaks the constraints by at least this share.
    """

    point: Point | None
    least_cost: float = -np.inf
    least_violation: float = 0.0


def _best_within(model: Model, answer: Point, slack: float, tolerance: float) -> Filled:
    search = search_for(model, max(tolerance / 100, 2 * slack), frozenset(answer), slack)
    is_known = not {each.id for each in model.cost.variables()} - answer.keys()
    for _ in search.steps(answer):
        if search.bound == np.inf or (search.best and is_known):
            break
        if search.best:
            scale = gap_scale(model, Evaluation(search.best))
            if search.best_cost - search.bound <= tolerance / 50 * scale:
                break
    least = model.cost_at(Evaluation(answer)) if is_known else min(search.bound, search.best_cost)
    return Filled(search.best, least)


def _least_violation(model: Model, answer: Point) -> tuple[Point | None, float, float]:
    """A point that breaks the constraints least, about how much, and a checked bound on that."""
    units, found, amount, least = guessed_units(model, answer), None, np.inf, 0.0
    point = plain_point(model, units) | answer
    for _ in range(3):
        slack = cp.Variable(nonneg=True)
        with suppress(*NUMERICAL_TROUBLE):
            rescaled = Rescaled(model, point, units, Form.CONE, frozenset(answer), slack)
            for reply in replies(rescaled.problem(slack)):
                least = max(least, min(reply.bound, 1.0))
                if reply.values:
                    found = point = rescaled.point_at(reply.values)
                    amount = max(float(reply.values[slack.id]), 0.0)
        if least > amount / 2 or least == 1 or amount < 1e-10:
            break
        units = units_at(model, point, units)
    return found, amount, least


def filled(model: Model, answer: Point, tolerance: float) -> Filled:
    # A little slack leaves the solver an interior.
    interior = max(tolerance / 1000, 1e-12)
    nearest, amount, least = _least_violation(model, answer)
    if least > tolerance:
        return Filled(nearest, least_violation=least)
    best = _best_within(model, answer, min(amount, tolerance) + interior, tolerance)
    return best._replace(point=best.point or nearest, least_violation=least)
