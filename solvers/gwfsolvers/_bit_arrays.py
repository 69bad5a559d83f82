"""The array function for whole bits."""

from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from gwfbench import BitLoading, GwfbenchError, InvalidProblem, SolverFailed
from gwfbench._kit import Array, entry_name, kind_of, split
from gwfsolvers._arrays import is_plain_vector
from gwfsolvers._kernels.dispatch import RowBatch, filled_into, room_in

_NONE = np.empty(0)


def load_bits(
    gains: ArrayLike,
    budget: ArrayLike | None = None,
    *,
    total_bits: ArrayLike | None = None,
    max_bits: ArrayLike | None = None,
    peaks: ArrayLike | None = None,
    out: Array | None = None,
) -> Array:
    """The most whole bits for a `budget`, or the cheapest `total_bits`.

    b bits on a tone take the power (2^b - 1) / g. `max_bits` and `peaks` broadcast against `gains`.
    Returns int64 bits of shape (..., K). Takes O(K) as a rule. The rest is as for `waterfill`.
    Raises Infeasible if the bits do not fit.
    """
    from gwfsolvers._bits import load_rows, load_vector

    if (budget is None) == (total_bits is None):
        raise InvalidProblem("load_bits needs either 'budget' or 'total_bits', and not both")
    name, total = ("budget", budget) if total_bits is None else ("total_bits", total_bits)
    if max_bits is None and peaks is None and out is None and is_plain_vector(gains, total):
        bits, power = np.empty((2, len(gains)))  # type: ignore[arg-type]
        if load_vector(gains, _NONE, _NONE, total, name == "budget", bits, power) >= 0:  # type: ignore[arg-type]
            return bits.astype(np.int64)
    box = {"max_bits": max_bits, "peaks": peaks}
    batch = RowBatch(name, gains, total, box).with_warnings()
    room = room_in(out, batch.shape, np.int64)
    prices = np.empty(len(batch.out))
    arguments = *batch.rows, name == "budget", batch.out, np.empty((0, 0)), prices
    split(load_rows, len(batch.out), 8 * batch.out.size, *arguments)
    if not (is_loaded := prices >= 0).all():
        _explain(batch, int(is_loaded.argmin()))
    room[...] = batch.result
    return filled_into(out, room)


def _explain(batch: RowBatch, row: int) -> NoReturn:
    batch.check_ranges()
    own = (rows[min(row, len(rows) - 1)] for rows in batch.rows)
    try:
        problem = BitLoading(**dict(zip([*batch.given, batch.total_name], own)))
        kind_of(problem).check_feasible(problem)
        raise SolverFailed("these bits need more power than float64 can hold")
    except GwfbenchError as error:
        where = entry_name("batch", batch.shape[:-1], row) + ": " if batch.shape[:-1] else ""
        raise type(error)(f"{where}{error}") from None
