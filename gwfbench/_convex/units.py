"""A unit for each variable. A numerical solver needs them near 1, and a user's may be 1e-12."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from cvxpy.atoms.affine.affine_atom import AffAtom

from gwfbench._convex.breaches import row_sign
from gwfbench._convex.evaluation import Evaluation
from gwfbench._convex.model import Model, Point

Units = dict[int, float]

# A mean this far below the unit is a solver's way of saying zero.
_NEGLIGIBLE = 1e-7


def _plain(variable: Any) -> Any:
    """The identity for a square matrix, which may have to be definite, and otherwise ones."""
    shape = variable.shape
    is_square = len(shape) == 2 and shape[0] == shape[1] and not variable.is_nonneg()
    return np.eye(shape[0]) if is_square else np.ones(shape)


def plain_point(model: Model, units: Units) -> Point:
    return {v.id: units[v.id] * _plain(v) for v in model.variables if v.id in units}


def _arguments(model: Model) -> Iterator[tuple[Any, float]]:
    """What each nonlinear function takes, and the constant that it adds or compares it with."""
    nodes = [model.objective, *(arg for limit in model.limits for arg in limit.constraint.args)]
    seen = set()
    while nodes:
        if id(node := nodes.pop()) not in seen and not node.is_constant():
            seen.add(id(node))
            nodes += node.args
            if not isinstance(node, AffAtom):
                own = float(type(node).__name__ in ("log1p", "exp", "logistic"))
                yield from ((arg, own) for arg in node.args)


def _balancing(places: list[tuple[Any, float]], at: Evaluation, known: Units) -> Units:
    """The units at which variables weigh as much as the other terms beside them."""
    logarithms: dict[int, list[float]] = {}
    for node, own in places:
        for variable in (each for each in node.variables() if each.id not in known):
            alone = at.sizes({variable.id: np.ones(())}, lambda _: np.zeros(()), constants=False)
            ratios = np.log((at.actual(node) + own) / alone(node))
            if np.isfinite(ratios).any():
                logarithms.setdefault(variable.id, []).append(
                    np.median(ratios[np.isfinite(ratios)])
                )
    return {key: float(np.exp(np.median(found))) for key, found in logarithms.items()}


def guessed_units(model: Model, given: Point | None = None) -> Units:
    """From the values that are given, then from the constraints, then from the functions."""
    given = {key: value for key, value in (given or {}).items() if value.any()}
    units = {key: float(np.abs(value).mean()) for key, value in given.items()}
    rows = [
        (node, 0.0)
        for constraint in (limit.constraint for limit in model.limits)
        for node in ([constraint.expr] if row_sign(constraint) else constraint.args)
    ]
    while len(units) < len(model.variables):
        at = Evaluation(plain_point(model, units) | given)
        more = _balancing(rows, at, units) or _balancing(list(_arguments(model)), at, units)
        units |= more or {next(v.id for v in model.variables if v.id not in units): 1.0}
    return units


def of_helpers(model: Model, units: Units) -> Units:
    return {key: units[key] for key in model.helpers}


def units_at(point: Point, before: Units) -> Units:
    means = {key: float(np.abs(value).mean()) for key, value in point.items()}
    return {k: means[k] if means[k] > _NEGLIGIBLE * unit else unit for k, unit in before.items()}


def have_moved(before: Units, after: Units) -> bool:
    return any(not 0.1 < after[key] / unit < 10 for key, unit in before.items())
