"""The value of each part of a model at a point, and its size, which is what scales it.

A size is the value with every term made positive, so that nothing in it cancels.
"""

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.affine_atom import AffAtom
from scipy import sparse

from gwfbench._convex.curves import curve_of, type_names
from gwfbench._convex.model import Point
from gwfbench._protocol.allocation import Array

Size = Callable[[Any], Array]

_PRODUCTS = {"mulexpression", "divexpression", "kron", "conv", "convolve", "einsum"}
_PARTS_OF_COMPLEX = {"real", "imag", "conj"}
# f(t x) = t f(x) for each of these.
HOMOGENEOUS = {
    *("abs", "maximum", "minimum", "max", "min", "cummax", "cumsum", "sumlargest", "geomean"),
    *("norm1", "norminf", "pnorm", "normnuc", "sigmamax", "lambdamax", "lambdasumlargest"),
}
EPSILON = float(np.finfo(float).eps)


def _dense(value: Any, shape: tuple[int, ...]) -> Array:
    array = np.asarray(value.toarray() if sparse.issparse(value) else value)
    if array.dtype.kind not in "fc":
        array = array.astype(float)
    return array.reshape(shape) if array.size == np.prod(shape) else np.broadcast_to(array, shape)


def _once_a_node(function: Callable[[Any], Array]) -> Callable[[Any], Array]:
    # The node is kept with its result, so that its id is not used again.
    found: dict[int, tuple[Any, Array]] = {}

    def recall(node: Any) -> Array:
        if id(node) not in found:
            found[id(node)] = node, _dense(function(node), node.shape)
        return found[id(node)][1]

    return recall


def finite_part(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0.0)


class Evaluation:
    """A variable that the point lacks is zero.

    value: of a node.
    limit: the size of a node's constant terms.
    actual: the size of all its terms.
    """

    def __init__(self, point: Point) -> None:
        self.point = point
        self.value = _once_a_node(self._value)
        self.magnitudes = {key: np.abs(value) for key, value in point.items()}
        self.limit = self.sizes({}, lambda node: np.zeros(()))
        self.actual = self.sizes(self.magnitudes, lambda node: np.abs(self.value(node)))

    def _value(self, node: Any) -> Any:
        if isinstance(node, cp.Variable):
            return self.point.get(node.id, np.zeros(node.shape))
        if not node.args:
            return node.value
        args = [self.value(arg) for arg in node.args]
        if not isinstance(node, AffAtom):
            if not all(np.isfinite(arg).all() for arg in args) and not node.is_constant():
                if "elementwise" not in type_names(node):
                    return np.nan
            elif curve := curve_of(node):
                # Rounding can leave a hair less than 0 under a root.
                near = args[0] >= curve.lowest - 4 * EPSILON * self.actual(node.args[0])
                return curve.value(np.where(near, np.maximum(args[0], curve.lowest), np.nan))
        value = node.numeric(args)
        return value if node.is_complex() else np.real(value)

    def sizes(self, variables: Point, nonlinear: Size, *, constants: bool = True) -> Size:
        """Sizes from those of the variables, and from a rule for the nonlinear functions."""

        @_once_a_node
        def size(node: Any) -> Any:
            if isinstance(node, cp.Variable):
                return variables.get(node.id, 0.0)
            if node.is_constant():
                return np.abs(self.value(node)) if constants else 0.0
            if not isinstance(node, AffAtom):
                return finite_part(nonlinear(node))
            if (names := type_names(node)) & _PARTS_OF_COMPLEX:
                return size(node.args[0])
            factors = bool(names & _PRODUCTS)
            args = [
                np.abs(self.value(arg)) if factors and arg.is_constant() else size(arg)
                for arg in node.args
            ]
            return abs(node.numeric(args))

        return size

    def reach(self, variables: Point, *, constants: bool = False) -> Size:
        """Sizes in which a function counts with how far its arguments can move it."""

        def nonlinear(node: Any) -> Array:
            own, first = finite_part(np.abs(self.value(node))), node.args[0]
            if curve := curve_of(node):
                return own + finite_part(np.abs(curve.slope(self.value(first))) * size(first))
            if (names := type_names(node)) & HOMOGENEOUS:
                return own + max(finite_part(size(arg)).max() for arg in node.args)
            # The 1 of log det(I + X) limits its digits, as that of log(1 + x) does.
            return own + (constants and "logdet" in names) * first.shape[0] if first.shape else own

        size = self.sizes(variables, nonlinear, constants=constants)
        return size

    def blur(self, node: Any) -> Array:
        """About how far rounding can have moved a node's value."""
        return 4 * EPSILON * self.reach(self.magnitudes, constants=True)(node)
