"""By how much a point breaks each constraint of a model, relative to that constraint's scale."""

from collections.abc import Iterable, Iterator
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy import constraints as cones

from gwfbench._convex.evaluation import Evaluation, Size, finite_part
from gwfbench._convex.model import Limit, Model, Point
from gwfbench._judging.excess import Excess, negative_power, stray, worst
from gwfbench._protocol.allocation import Array
from gwfbench._protocol.fields import entry_name

NONE = Excess(0.0, "", str)
EQUALITIES = (cones.Equality, cones.Zero)


def row_sign(constraint: Any) -> int | None:
    """For a constraint on each entry, the factor that makes it `expr <= 0` or `expr == 0`."""
    if isinstance(constraint, cones.NonNeg):
        return -1
    return 1 if isinstance(constraint, (cones.Inequality, cones.NonPos, *EQUALITIES)) else None


def _spectrum(matrix: Array) -> Array:
    if not np.isfinite(matrix).all():
        return np.full(matrix.shape[:-1], np.nan)
    return np.linalg.eigvalsh(matrix / 2 + matrix.conj().mT / 2)


def overshoot(constraint: Any, at: Evaluation) -> Array:
    """In the constraint's own units: by entry, or one number for a cone."""
    if sign := row_sign(constraint):
        value = at.value(constraint.expr)
        return np.abs(value) if isinstance(constraint, EQUALITIES) else np.maximum(sign * value, 0)
    if isinstance(constraint, cones.PSD):
        return np.maximum(-_spectrum(at.value(constraint.expr)), 0).sum()
    values = [cp.Constant(at.value(arg)) for arg in constraint.args]
    return np.max(constraint.copy(values).violation())


def _breach(limit: Limit, at: Evaluation, widest: Size, each: Size) -> Excess:
    constraint = limit.constraint
    excess = overshoot(constraint, at)
    if not np.any(excess):
        return NONE
    if not row_sign(constraint):
        scale = max(at.actual(arg).max() for arg in constraint.args)
        return worst(limit.name, excess, scale, lambda _: f"{limit.words} is off by {excess:.3g}")
    node = constraint.expr

    def words(index: int) -> str:
        sides = [np.broadcast_to(at.value(arg), node.shape).flat[index] for arg in constraint.args]
        left, right = [*sides, 0][:2] if row_sign(constraint) == 1 else [0, *sides]
        relation = "is not" if isinstance(constraint, EQUALITIES) else "is above"
        where = entry_name(" at entry ", node.shape, index) if node.size > 1 else ""
        return f"{limit.words} is broken{where}: {left:.10g} {relation} {right:.10g}"

    # Where it holds with equality, each side makes half of the size.
    loose = at.limit(node) == 0
    found = worst(limit.name, excess, np.where(loose, widest(node), at.actual(node) / 2), words)
    if loose.any():
        # With no constant to give them a scale, such excesses must be small in sum too.
        total = finite_part(each(node)).sum()
        share = worst(limit.name, excess[loose].sum(), total, words).amount
        if node.size > 1 and share > found.amount:
            return Excess(share, limit.name, found.describe)
    return found


def worst_breach(limits: Iterable[Limit], at: Evaluation, floors: dict[int, float]) -> Excess:
    """`floors`: the least size of a helper, whose own may be nothing but a solver's noise."""
    sizes = {key: np.maximum(size, floors.get(key, 0.0)) for key, size in at.magnitudes.items()}
    widest, each = at.reach({key: size.max() for key, size in sizes.items()}), at.reach(sizes)
    return max((_breach(limit, at, widest, each) for limit in limits), default=NONE)


def _faults(variable: Any, values: Array) -> Iterator[Excess]:
    """`values` stacks those of one or more variables like this one."""
    sizes, has = np.abs(values), variable.attributes
    if variable.is_nonneg():
        yield negative_power(values, sizes)
    if variable.is_nonpos():
        yield stray("sign", values, sizes, lambda _: "an entry is positive, against its variable")
    if has["imag"]:
        yield stray("form", np.abs(values.real), sizes, lambda _: "the answer is not imaginary")
    if has["diag"]:
        off = sizes * (1 - np.eye(sizes.shape[-1]))
        yield stray("form", off, sizes, lambda _: "the answer is not diagonal")
    if _is_square(variable):
        skew = np.abs(values - values.conj().mT) / 2
        noun = "Hermitian" if has["hermitian"] else "symmetric"
        yield stray("form", skew, sizes, lambda _: f"the answer is not {noun}")
    if has["PSD"] or has["NSD"]:
        spectrum = _spectrum(values) * (1 if has["PSD"] else -1)
        yield stray("form", -spectrum, np.abs(spectrum), lambda _: "the answer is not semidefinite")


def _is_square(variable: Any) -> bool:
    return any(variable.attributes[name] for name in ("hermitian", "symmetric", "PSD", "NSD"))


def form_fault(model: Model, answer: Array) -> Excess:
    """The worst breach of what the answer's variables declare, such as `nonneg=True`."""
    if len({repr(part.attributes) for part in model.parts}) == 1:
        return max(_faults(model.parts[0], answer), default=NONE)
    return max((f for part, v in zip(model.parts, answer) for f in _faults(part, v)), default=NONE)


def in_form(model: Model, point: Point) -> Point:
    """Each value as its variable declares it, so that a negative power saves nothing."""
    formed = dict(point)
    for variable in (each for each in model.variables if each.id in point):
        value, has = point[variable.id], variable.attributes
        if variable.is_nonneg() or variable.is_nonpos():
            value = np.maximum(value, 0) if variable.is_nonneg() else np.minimum(value, 0)
        if has["imag"] or has["diag"]:
            value = 1j * value.imag if has["imag"] else value * np.eye(value.shape[-1])
        if _is_square(variable):
            value = value / 2 + value.conj().mT / 2
        if has["PSD"] or has["NSD"]:
            spectrum, basis = np.linalg.eigh(value)
            wrong = np.minimum(spectrum, 0) if has["PSD"] else np.maximum(spectrum, 0)
            value = value - basis * wrong[..., None, :] @ basis.conj().mT
        formed[variable.id] = value
    return formed
