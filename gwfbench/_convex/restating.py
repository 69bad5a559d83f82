"""A model written again around a point, with every variable, row and cone near 1.

A smooth function may also give way to its tangents. A concave function lies under them and a convex
one above, so that only relaxes the model: a bound for the new one holds for the user's.
"""

from enum import Enum
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.affine_atom import AffAtom

from gwfbench._convex.breaches import EQUALITIES, in_form, row_sign
from gwfbench._convex.curves import Curve, curve_of, type_names
from gwfbench._convex.evaluation import HOMOGENEOUS, Evaluation, finite_part
from gwfbench._convex.model import Limit, Model, Point
from gwfbench._convex.strays import without_strays
from gwfbench._convex.units import Units
from gwfbench._protocol.allocation import Array

# Where a fan's tangents touch, in steps that cost about a unit of the objective when squared.
_NEAR = 2e-4 * 4.0 ** np.arange(7)
# Without the far ones, a linear program would pile all the power onto a few channels.
_FAN = (0, *_NEAR, *-_NEAR, 2, 5, 13, 50, 200)
_FAINT = 1e-3
_TRACE = 1e-10


class Form(Enum):
    """What stands for each smooth function."""

    TANGENT = "its tangent at the point"
    FAN = "its tangents at the point and around it"
    CONE = "the function itself"
    SOLVING = "the same, or its parabola where a cone is too coarse. This gives no bound."


class Row(NamedTuple):
    """A limit as restated: its entries `kept`, each divided by its `scale`."""

    limit: Limit
    restated: Any
    kept: Any
    scale: Any


def _positive(sizes: Any) -> Any:
    return np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0)


class Restated:
    """fixed: the variables that keep their values at the point.
    slack: a number or a variable. Rows that hold a fixed variable may be off by this share.
    """

    def __init__(
        self,
        model: Model,
        point: Point,
        units: Units,
        form: Form,
        fixed: frozenset[int] = frozenset(),
        slack: Any = 0.0,
    ) -> None:
        self._model, self._units, self._form, self._at = model, units, form, Evaluation(point)
        self._fixed, self._slack = fixed, slack
        self._given = Evaluation({key: point[key] for key in fixed})
        means = {key: size.mean() for key, size in self._given.magnitudes.items()}
        self._typical = self._given.sizes(means, lambda _: np.zeros(()))
        self.variables = {
            each.id: cp.Variable(each.shape, **each.attributes | {"bounds": None})
            for each in model.variables
            if each.id not in fixed
        }
        self._reach = self._at.reach({key: np.array(unit) for key, unit in units.items()})
        self._near = self._at.reach(
            {key: np.maximum(size, units[key] / 100) for key, size in self._at.magnitudes.items()}
        )
        self._nodes: dict[int, Any] = {}
        self._domains: list[Any] = []
        self.rows = [
            row for limit in model.limits if limit.variables - fixed for row in self._rows(limit)
        ]
        # Solvers do best when each entry of a variable weighs about 1 in the objective.
        entries = sum(each.size for each in self.variables.values())
        self.cost_unit = float(_positive(self._near(model.objective).max())) / entries
        self.cost = model.sign * self._restated(model.objective) / self.cost_unit

    def problem(self, cost: Any = None, *more: Any) -> Any:
        constraints = [*(row.restated for row in self.rows), *self._domains, *more]
        return cp.Problem(cp.Minimize(self.cost if cost is None else cost), constraints)

    def point_at(self, values: dict[int, Any]) -> Point:
        """From the values of the new variables, by their ids."""
        point = dict(self._at.point)
        for key, variable in self.variables.items():
            if (value := values.get(variable.id)) is not None:
                value = value.toarray() if hasattr(value, "toarray") else value
                # An interior point never quite reaches zero, and a limit of zero allows no trace.
                value = np.where(np.abs(value) < _TRACE, 0.0, value)
                point[key] = np.reshape(value, variable.shape, order="F") * self._units[key]
        return without_strays(self._model, in_form(self._model, point))

    def _rows(self, limit: Limit) -> list[Row]:
        constraint = limit.constraint
        if not (sign := row_sign(constraint)):
            sizes = (self._near(arg) + self._at.limit(arg) for arg in constraint.args)
            scale = float(_positive(max(size.max() for size in sizes)))
            args = [self._restated(arg) / scale for arg in constraint.args]
            if isinstance(constraint, cp.constraints.PSD) and limit.variables & self._fixed:
                room = self._given.actual(constraint.expr).max() / scale
                args[0] += self._slack * room * np.eye(args[0].shape[-1])
            return [Row(limit, type(constraint)(*args, *constraint.get_data()[:-1]), ..., scale)]
        node = constraint.expr
        # A limit of infinity is no limit.
        if not (finite := np.isfinite(self._at.limit(node))).any():
            return []
        kept: Any = ... if finite.all() else finite
        scale = _positive(self._near(node) + self._at.limit(node))[kept]
        row = self._restated(node) if kept is ... else self._restated(node)[kept]
        row, equal = cp.multiply(sign / scale, row), isinstance(constraint, EQUALITIES)
        if not limit.variables & self._fixed:
            return [Row(limit, row == 0 if equal else row <= 0, kept, scale)]
        # Helpers are no part of the allowance, or a chain of them would add it up many times.
        own = self._given.actual(node) / 2
        own = np.where(self._at.limit(node) > 0, own, np.maximum(own, self._typical(node) / 2))
        room = self._slack * (own[kept] / scale)
        sides = [row] if not equal else [cp.abs(row)] if row.is_complex() else [row, -row]
        return [Row(limit, side <= room, kept, scale) for side in sides]

    def _restated(self, node: Any) -> Any:
        if id(node) not in self._nodes:
            self._nodes[id(node)] = node, self._anew(node)
        return self._nodes[id(node)][1]

    def _anew(self, node: Any) -> Any:
        if node.is_constant():
            return cp.Constant(self._at.value(node)) if node.parameters() else node
        if self._fixed and all(each.id in self._fixed for each in node.variables()):
            return cp.Constant(self._at.value(node))
        if isinstance(node, cp.Variable):
            return self._units[node.id] * self.variables[node.id]
        args = [self._restated(arg) for arg in node.args]
        names = type_names(node)
        # cvxpy gives a running sum variables of its own, so that needs a unit too.
        if isinstance(node, AffAtom) and "cumsum" not in names:
            return node.copy(args)
        if curve := curve_of(node):
            return self._smooth(node, curve, args[0])
        if "logdet" in names:
            return self._log_det(node.args[0], args[0])
        if names & {"relentr", "kldiv"}:
            entropy = self._relative_entropy(node, *args)
            return entropy - args[0] + args[1] if "kldiv" in names else entropy
        return self._kept(node, names, [_signed_like(*pair) for pair in zip(node.args, args)])

    def _inside(self, argument: Any, lowest: float, margin: float) -> Array:
        """The argument's value, moved off the edge of the domain by a share of its reach."""
        at, reach = self._at.value(argument), self._reach(argument)
        floor = lowest + margin * reach if lowest > -np.inf else -np.inf
        at = np.where(np.isfinite(at) & (at >= lowest), np.maximum(at, floor), reach)
        return np.where(at == lowest, lowest + 1, at)

    def _smooth(self, node: Any, curve: Curve, argument: Any) -> Any:
        original = node.args[0]
        reach = _positive(self._reach(original))
        if (
            self._form is Form.SOLVING
            and (faint := self._parabola(node, curve, argument)) is not None
        ):
            return faint
        if self._form in (Form.CONE, Form.SOLVING):
            at = self._inside(original, curve.lowest, 1e-3)
            return curve.centred(argument, np.where(curve.span(at) < reach / 1e3, reach / 1e3, at))
        if curve.lowest > -np.inf and argument.is_concave() and not argument.is_nonneg():
            room = reach + self._at.limit(original) + abs(curve.lowest)
            self._domains.append(cp.multiply(1 / room, argument - curve.lowest) >= 0)
        at = self._inside(original, curve.lowest, 1e-20)
        value, slope = curve.value(at), curve.slope(at)
        if self._form is Form.TANGENT:
            return value + cp.multiply(slope, argument - at)
        span = np.maximum(curve.span(at), reach / 1e3)
        stride = np.sqrt(span * np.minimum(reach, span))
        scale = _positive(np.maximum(np.abs(slope), np.abs(curve.slope(at + stride))) * reach)
        lines = []
        for step in _FAN:
            touch = np.maximum(at + step * stride, (at + 9 * curve.lowest) / 10)
            touch = np.where(np.abs(curve.slope(touch)) * reach < 1e6 * scale, touch, at)
            rise = (curve.value(touch) - value) / scale
            lines.append(rise + cp.multiply(curve.slope(touch) / scale, argument - touch))
        envelope = cp.minimum if node.is_atom_concave() else cp.maximum
        return value + cp.multiply(scale, envelope(*lines))

    def _parabola(self, node: Any, curve: Curve, argument: Any) -> Any:
        """None unless the argument moves too little for a cone to see it."""
        at, reach = self._at.value(node.args[0]), self._reach(node.args[0])
        span = curve.span(at)
        if not (argument.is_affine() and np.all(reach * reach.size < _FAINT * span)):
            return None
        bend = (curve.slope(at + _FAINT * span) - curve.slope(at)) / (_FAINT * span)
        moved, unit = argument - at, _positive(reach)
        square = cp.multiply(bend * unit**2 / 2, cp.square(cp.multiply(1 / unit, moved)))
        return curve.value(at) + cp.multiply(curve.slope(at), moved) + square

    def _log_det(self, original: Any, argument: Any) -> Any:
        at = finite_part(self._at.value(original))
        spectrum, basis = np.linalg.eigh(at / 2 + at.conj().T / 2)
        top = float(_positive(max(spectrum[-1], self._reach(original).max())))
        spectrum = np.maximum(spectrum, top * (1e-14 if self._form is Form.TANGENT else 1e-8))
        whiten, value = basis.conj().T / np.sqrt(spectrum)[:, None], np.log(spectrum).sum()
        if self._form is not Form.TANGENT:
            return value + cp.log_det(whiten @ argument @ whiten.conj().T)
        trace = cp.sum(cp.multiply((whiten.conj().T @ whiten).T, argument))
        return value - spectrum.size + (cp.real(trace) if trace.is_complex() else trace)

    def _relative_entropy(self, node: Any, first: Any, second: Any) -> Any:
        margin = 1e-20 if self._form is Form.TANGENT else 1e-3
        x, y = (self._inside(arg, 0.0, margin) for arg in node.args)
        if self._form is Form.TANGENT:
            return cp.multiply(np.log(x / y) + 1, first) - cp.multiply(x / y, second)
        near_one = cp.rel_entr(cp.multiply(1 / x, first), cp.multiply(1 / y, second))
        return cp.multiply(x, near_one) + cp.multiply(np.log(x / y), first)

    def _kept(self, node: Any, names: set[str], args: list[Any]) -> Any:
        """Any other function stays as it is, in new units where that is known to be the same."""
        sizes = [finite_part(self._near(a) + self._at.limit(a)).max() for a in node.args]
        first, last = float(_positive(sizes[0])), float(_positive(sizes[-1]))
        if names & HOMOGENEOUS:
            moving = [size for size, arg in zip(sizes, node.args) if not arg.is_constant()]
            unit = float(_positive(max(moving)))
            return unit * node.copy([arg / unit for arg in args])
        if "quadoverlin" in names:
            return first**2 / last * node.copy([args[0] / first, args[1] / last])
        if "quadform" in names and node.args[1].is_constant():
            matrix = cp.Constant(self._at.value(node.args[1]) / last)
            return first**2 * last * node.copy([args[0] / first, matrix])
        return node.copy(args)


def _signed_like(original: Any, restated: Any) -> Any:
    """A tangent can cross zero where its function cannot, and what takes it may count on that."""
    if original.is_affine():
        return restated
    if original.is_convex() and original.is_nonneg() and not restated.is_nonneg():
        return cp.pos(restated)
    if original.is_concave() and original.is_nonpos() and not restated.is_nonpos():
        return -cp.neg(restated)
    return restated
