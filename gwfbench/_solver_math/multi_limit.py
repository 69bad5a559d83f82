"""The limits of a `multi_limit` problem in one form, as sums of tr(F S F*)."""

from typing import Any

import numpy as np

from gwfbench import Allocation, MultiLimit
from gwfbench._kit import Array, remembered

# A direction that a matrix passes with no more than this share of its amplitude is in its null.
NULL = 1e-13


def matrices_of(problem: MultiLimit) -> Array:
    return np.sqrt(problem.gains)[:, None, None] if problem.channels is None else problem.channels


@remembered
def limits_of(problem: MultiLimit) -> Array:
    """All of them in a row: the budget, the antennas', and the receivers'."""
    return np.concatenate([[problem.budget], problem.antenna_limits, problem.interference_limits])


@remembered
def factors_of(problem: MultiLimit) -> Array:
    """Limits x K x rows x tx. Limit m counts the power tr(F S F*) of each channel."""
    tx, cross = problem.antenna_limits.size, problem.cross_channels
    rows = tx if cross is None else max(tx, cross.shape[2])
    factors = np.zeros((limits_of(problem).size, problem.size, rows, tx), complex)
    factors[0, :, :tx] = np.eye(tx)
    factors[1 : 1 + tx, :, 0] = np.eye(tx)[:, None]
    if cross is not None:
        factors[1 + tx :, :, : cross.shape[2]] = cross
    elif problem.cross_gains is not None:
        factors[1 + tx :] = np.sqrt(problem.cross_gains)[..., None, None] * np.eye(tx)
    return factors


def rows_of(factors: Array) -> Array:
    """K x rows x tx: the rows of several limits, one under the other."""
    return np.moveaxis(factors, 0, 1).reshape(factors.shape[1], -1, factors.shape[3])


def unseen_by(problem: MultiLimit, chosen: Array) -> Array:
    """K x tx x tx: orthonormal columns that those limits do not count, and columns of zeros."""
    tx = problem.antenna_limits.size
    if not chosen.any():
        return np.broadcast_to(np.eye(tx, dtype=complex), (problem.size, tx, tx))
    rows = rows_of(factors_of(problem)[chosen])
    sizes = np.abs(rows).max(axis=2, keepdims=True)
    _, singular, directions = np.linalg.svd(rows / np.where(sizes, sizes, 1), full_matrices=False)
    return directions.conj().mT * (singular <= NULL)[:, None]


@remembered
def allowed_of(problem: MultiLimit) -> Array:
    """The directions that the limits of zero leave."""
    return unseen_by(problem, limits_of(problem) == 0)


def usage_of(problem: MultiLimit, roots: Array) -> Array:
    """What each limit counts, of the covariances with these roots."""
    seen = factors_of(problem) @ roots
    return (seen.real**2 + seen.imag**2).sum(axis=(1, 2, 3))


def fullest(problem: MultiLimit, roots: Array) -> float:
    """The largest share that they use of a positive limit."""
    limits = limits_of(problem)
    return float((usage_of(problem, roots)[limits > 0] / limits[limits > 0]).max(initial=0.0))


def from_roots(problem: MultiLimit, roots: Array, **fields: Any) -> Allocation:
    if problem.channels is not None:
        fields["covariances"] = roots @ roots.conj().mT
    return Allocation._of(power=(roots.real**2 + roots.imag**2).sum(axis=(1, 2)), **fields)


def by_limit(problem: MultiLimit, values: Array) -> dict[str, Any]:
    """A row over all the limits, split as the multipliers are."""
    end = 1 + problem.antenna_limits.size
    return {"power": values[0], "antennas": values[1:end], "interference": values[end:]}
