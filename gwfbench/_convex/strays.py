"""Removing what a point takes beyond a limit of zero, before anything else is evaluated.

However small it is, a large coefficient elsewhere could turn it into room under another limit.
"""

from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from gwfbench._convex.breaches import overshoot, row_sign
from gwfbench._convex.evaluation import Evaluation
from gwfbench._convex.model import Model, Point
from gwfbench._protocol.allocation import Array


def _lone_entries(node: Any, variable: Any, rows: Array) -> Array:
    """The entries of the variable that some of these rows hold alone. Indices run by columns."""
    before = variable.value
    variable.save_value(np.zeros(variable.shape))
    try:
        slopes = node.grad[variable]
    finally:
        variable.save_value(before)
    picked = sparse.csc_array(slopes if sparse.issparse(slopes) else np.atleast_2d(slopes))[:, rows]
    picked.eliminate_zeros()
    return np.asarray(picked.indices[picked.indptr[:-1][np.diff(picked.indptr) == 1]])


def without_strays(model: Model, point: Point) -> Point:
    at, point = Evaluation(point), dict(point)
    for limit in model.limits:
        constraint, key = limit.constraint, min(limit.variables, default=-1)
        if len(limit.variables) != 1 or key not in point:
            continue
        if isinstance(constraint, cp.constraints.PSD):
            if np.array_equal(at.value(constraint.expr), matrix := at.point[key]):
                spectrum, basis = np.linalg.eigh(matrix / 2 + matrix.conj().mT / 2)
                negative = basis * np.minimum(spectrum, 0)[..., None, :] @ basis.conj().mT
                point[key] = matrix - negative
        elif row_sign(constraint) and (node := constraint.expr).is_affine():
            broken = (overshoot(constraint, at) > 0) & (at.limit(node) == 0)
            if broken.any() and not np.iscomplexobj(point[key]):
                rows = np.flatnonzero(broken.ravel(order="F"))
                entries = point[key].flatten(order="F")
                entries[_lone_entries(node, node.variables()[0], rows)] = 0.0
                point[key] = entries.reshape(point[key].shape, order="F")
    return point
