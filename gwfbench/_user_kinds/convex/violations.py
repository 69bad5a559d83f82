"""The rule for the scale of a constraint, and the worst violation of a point.

Each entry of a constraint is measured on its own. Its scale is how much the answer moves it, but
no more than its limit.

  How much the answer moves it is its change if the answer is made zero, or its sensitivity if that
  is larger. Constants that cancel, as in log(noise + signal) - log(noise), do not count in it.
  Its limit is the size of the terms on one side. That matters where a constraint is steep, as the
  delay of a nearly full queue is.

A constraint that compares one term with zero has no limit, and its scale is its sensitivity.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.judging.bounds import EPSILON, hermitian_part
from gwfbench._user_kinds.convex.constraints import Constraint, Relation
from gwfbench._user_kinds.convex.evaluation import Evaluation
from gwfbench._user_kinds.convex.model import Model
from gwfbench._user_kinds.convex.slopes import finite_part


class Violation(NamedTuple):
    """amount: a share of the constraint's scale, of at most 1, that rounding does not explain.
    name, describe: the constraint's name, and a sentence about it.
    at_most: the largest share that rounding could hide, in this or any other constraint.
    """

    amount: float = 0.0
    name: str = ""
    describe: Callable[[], str] = str
    at_most: float = 0.0


def spectrum_of(matrix: Array) -> Array:
    if not np.isfinite(matrix).all():
        return np.full(matrix.shape[:-1], np.nan)
    return np.linalg.eigvalsh(hermitian_part(matrix))


def from_diagonal(sizes: Array) -> Array:
    """Sizes for a matrix's entries by which it can be divided, and stay semidefinite."""
    roots = np.sqrt(np.diagonal(sizes, axis1=-2, axis2=-1))
    return roots[..., :, None] * roots[..., None, :]


def excess_of(constraint: Constraint, at: Evaluation) -> Array:
    """For a constraint on each entry, in its own units. It is negative where there is slack."""
    value = at.value(constraint.expression)
    return np.abs(value) if constraint.relation is Relation.EQUAL else value


def scale_of(model: Model, constraint: Constraint, at: Evaluation) -> Array:
    node = constraint.expression
    if model.in_logarithms:
        return np.ones(node.shape)
    terms = at.terms(node)
    limit = (terms - np.maximum(excess_of(constraint, at), 0)) / 2
    sensitivity = model.jacobians.sensitivity(node, at)
    moved = np.maximum(sensitivity, finite_part(np.abs(at.value(node) - model.at_zero.value(node))))
    return np.where(limit > 4 * EPSILON * terms, np.minimum(limit, moved), sensitivity)


def _share(excess: Array, scale: Array) -> Array:
    return np.where(excess > 0, np.fmin(excess / scale, 1.0), 0.0)


def shares_of(model: Model, constraint: Constraint, at: Evaluation) -> tuple[Array, Array]:
    """The least and the most that each entry's violation can be, given the rounding.

    A matrix inequality has one violation: its lowest eigenvalue, once the terms on its diagonal
    are scaled to 1. An entry that is undefined may have any violation.
    """
    node = constraint.expression
    if not constraint.is_by_entry:
        value, terms = at.value(node), at.terms(node)
        scale = from_diagonal(terms) + 0 * terms
        if constraint.relation is Relation.HERMITIAN:
            skew = np.abs(value - value.conj().mT) / 2 - at.rounding(node)
            return (shares := _share(skew, np.maximum(scale, terms))), shares
        scaled = finite_part(value / np.maximum(scale, EPSILON * terms))
        rounding = finite_part(at.rounding(node) / np.maximum(scale, terms)).sum(axis=-1).max()
        return (shares := _share(-spectrum_of(scaled)[..., 0] - rounding, np.ones(()))), shares
    excess = excess_of(constraint, at)
    nothing = np.zeros(node.shape)
    if node.is_affine() and not (excess > 0).any():
        return nothing, nothing
    rounding = at.rounding(node)
    undefined = 1.0 * (np.isnan(excess) & np.isfinite(at.constants(node)))
    if not (excess + (-rounding if node.is_affine() else rounding) > 0).any():
        return nothing, undefined
    scale = scale_of(model, constraint, at)
    least = _share(excess - rounding, scale)
    if node.is_affine() or constraint.is_implied:
        return least, least
    return least, np.where(scale > 0, _share(excess + rounding, scale), least) + undefined


def violation_of(
    model: Model, constraint: Constraint, at: Evaluation, among: Array | bool = True
) -> Violation:
    """That of its worst entry, `among` some of them."""
    least, most = (shares * among for shares in shares_of(model, constraint, at))
    if not least.any():
        return Violation(at_most=float(most.max()))

    def describe() -> str:
        node = constraint.expression
        if not constraint.is_by_entry:
            return constraint.words((), 0, spectrum_of(at.value(node)).min(), 0.0)
        excess = np.where(least == least.max(), excess_of(constraint, at), -np.inf)
        index = int(excess.argmax())
        sides = (at.value(side) for side in (constraint.left, constraint.right))
        values = [np.broadcast_to(side, node.shape).flat[index] for side in sides]
        return constraint.words(
            node.shape, index, *map(np.exp if model.in_logarithms else np.positive, values)
        )

    return Violation(float(least.max()), constraint.name, describe, float(most.max()))


def worst_of(violations: Iterable[Violation]) -> Violation:
    found = [Violation(), *violations]
    worst = max(found, key=lambda each: each.amount)
    return worst._replace(at_most=max(each.at_most for each in found))


def worst_violation(model: Model, constraints: Iterable[Constraint], at: Evaluation) -> Violation:
    return worst_of(violation_of(model, constraint, at) for constraint in constraints)
