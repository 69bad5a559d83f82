"""The array functions: thin, checking wrappers over the row kernels."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gwfbench import InvalidProblem
from gwfbench._kit import Array, as_numbers, check_finite
from gwfsolvers._eigenmodes import eigenmodes
from gwfsolvers._kernels.dispatch import RowBatch, boxed, broadcast, filled_into, packed, room_in
from gwfsolvers._kernels.lists import from_list
from gwfsolvers._kernels.long_vector import LONG, fill_long_vector
from gwfsolvers._kernels.vector import carry_vector, fill_vector

_FLOAT = np.dtype(float)


def waterfill(
    gains: ArrayLike,
    budget: ArrayLike,
    weights: ArrayLike | None = None,
    peaks: ArrayLike | None = None,
    *,
    out: Array | None = None,
) -> Array:
    """The powers that maximise sum w log2(1 + g p), with sum p <= budget and p <= peaks.

    gains: (..., K) noise-normalised power gains; leading axes are a batch.
    budget: a number, or one for each batch entry.
    weights, peaks: broadcast against `gains`.
    out: an array for the result, which saves the time of fresh memory. An error may spoil it.

    Returns float64 powers of shape (..., K). Takes O(K) as a rule, and O(K log K) at worst.
    Raises InvalidProblem, naming the entry, for NaN, infinite or negative input.
    Warns of a K x 1 column, and of a budget that adds an axis.
    """
    if isinstance(gains, list):
        gains = from_list("gains", gains)
    if weights is None and peaks is None and out is None and is_plain_vector(gains, budget):
        count = len(gains)  # type: ignore[arg-type]
        power = np.empty(count)
        if (fill_vector if count < LONG else fill_long_vector)(gains, budget, power) >= 0:  # type: ignore[arg-type]
            return power
    batch = RowBatch("budget", gains, budget, boxed(weights, peaks), out).with_warnings()
    return filled_into(out, batch.solved())


def min_power(
    gains: ArrayLike,
    rate: ArrayLike,
    weights: ArrayLike | None = None,
    peaks: ArrayLike | None = None,
    *,
    out: Array | None = None,
) -> Array:
    """The least powers with sum w log2(1 + g p) >= rate and p <= peaks.

    Shapes, cost and errors are those of `waterfill`. Raises Infeasible if a rate is out of reach.
    """
    if isinstance(gains, list):
        gains = from_list("gains", gains)
    if weights is None and peaks is None and out is None and is_plain_vector(gains, rate):
        power = np.empty(len(gains))  # type: ignore[arg-type]
        if carry_vector(gains, rate, power) >= 0:  # type: ignore[arg-type]
            return power
    batch = RowBatch("rate", gains, rate, boxed(weights, peaks), out).with_warnings()
    return filled_into(out, batch.solved())


def mimo_waterfill(channels: ArrayLike, budget: ArrayLike, *, out: Array | None = None) -> Array:
    """The covariances that maximise sum log2 det(I + H S H*), with sum tr S <= budget.

    channels: (..., K, rx, tx), real or complex. The K matrices share one budget.
    budget: a number, or one for each batch entry.

    Returns complex128 Hermitian matrices of shape (..., K, tx, tx).
    """
    matrices = as_numbers("channels", channels, dtype=complex)
    if matrices.ndim < 3 or 0 in matrices.shape[-3:]:
        raise InvalidProblem(
            f"channels must have shape (..., K, rx, tx), not {matrices.shape}; "
            "pass one matrix H as H[None]"
        )
    budgets = as_numbers("budget", budget)
    *_, count, rows, columns = matrices.shape
    leading = broadcast({"channels' batch axes": matrices.shape[:-3], "budget": budgets.shape})
    room = room_in(out, (*leading, count, columns, columns), complex)
    flat = packed(matrices, (*leading, count, rows, columns)).reshape(-1, rows, columns)
    modes = eigenmodes(flat)
    try:
        gains = modes.gains.reshape(*leading, count * min(rows, columns))
        power = RowBatch("budget", gains, budgets, {}).solved()
    except InvalidProblem:
        check_finite("channels", matrices)
        raise
    modes.covariances(power, room.reshape(-1, columns, columns))
    return filled_into(out, room)


def is_plain_vector(gains: Any, total: Any) -> bool:
    """Whether the kernel can take the input as it is, which saves most of a small call's time."""
    return (
        type(gains) is np.ndarray
        and gains.dtype is _FLOAT
        and gains.strides == (8,)
        and (isinstance(total, float) or (type(total) is int and 0 <= total < 2**53))
        and gains.size > 0
    )
