"""Whether a model has any feasible point, and whether it has an optimum."""

from contextlib import suppress

import cvxpy as cp
import numpy as np

from gwfbench._convex.conic import replies
from gwfbench._convex.model import Model, quietly
from gwfbench._convex.restating import Form, Restated
from gwfbench._convex.search import NUMERICAL_TROUBLE, Search
from gwfbench._convex.units import guessed_units, plain_point, units_at

_FEASIBLE = 1e-8
_BOX, _GROWTHS = 1e3, 5


@quietly()
def is_feasible(model: Model) -> bool | None:
    """True with a point that shows it, False with multipliers that do, and otherwise None."""
    search = Search(model, _FEASIBLE)
    for _ in search.steps({}):
        if search.best or search.bound == np.inf:
            return search.best is not None
    return None


@quietly()
def best_bound(model: Model, tolerance: float) -> float:
    search = Search(model, _FEASIBLE)
    for _ in search.steps({}):
        if search.best and search.best_cost - search.bound <= tolerance * abs(search.best_cost):
            break
    return model.sign * search.bound


@quietly()
def runs_away(model: Model) -> bool:
    """Whether the optimum stays on the wall of a box that grows to 1e15 natural units.

    A logarithm grows without any direction of steady gain, so solvers do not call it unbounded.
    """
    units = guessed_units(model)
    point = plain_point(model, units)
    with suppress(*NUMERICAL_TROUBLE):
        for _ in range(_GROWTHS):
            restated = Restated(model, point, units, Form.CONE)
            walls = [cp.abs(variable) <= _BOX for variable in restated.variables.values()]
            *_, last = replies(restated.problem(None, *walls))
            point = restated.point_at(last.values)
            if all(np.abs(point[key]).max() < 0.99 * _BOX * units[key] for key in units):
                return False
            units = units_at(point, units)
        return True
    return False
