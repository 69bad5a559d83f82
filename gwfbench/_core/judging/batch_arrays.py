"""A batch's answers and prices as the arrays that a judge's kernel takes."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gwfbench._core.allocation import Allocation, Array
from gwfbench._core.judging.batched import Figures
from gwfbench._utils.threads import split

# How many float32 numbers are converted at a time. They stay in the cache.
_PIECE = 1 << 15


def is_array(values: Any, shape: tuple[int, ...], kinds: str = "iuf") -> bool:
    return type(values) is np.ndarray and values.shape == shape and values.dtype.kind in kinds


def packed(values: Array) -> Array:
    return np.require(values, float, ["C", "A"])


def plain_fields(answers: Any, **shapes: tuple[int, ...]) -> dict[str, Array] | None:
    """Those of these fields that the answers give, as float64, unless they are float32.

    None if one of them is no array of its shape, or if there is another field to check.
    """
    if not isinstance(answers, Allocation):
        answers = Allocation._of(power=answers)
    if any(getattr(answers, n) is not None for n in ("grid_power", "time") if n not in shapes):
        return None
    given = {name: values for name in shapes if (values := getattr(answers, name)) is not None}
    if not all(is_array(values, shapes[name]) for name, values in given.items()):
        return None
    return {
        name: values if values.dtype == np.float32 else packed(values)
        for name, values in given.items()
    }


def is_stated(answers: Any, name: str, count: int) -> Array:
    """1 for each entry whose answer gives this field, and 0 for the others."""
    if not isinstance(answers, Allocation) or getattr(answers, name) is None:
        return np.zeros(count)
    return 1.0 - vars(answers).get("_unstated", {}).get(name, np.zeros(count))


def price_rows(prices: Mapping[str, Array], name: str, shape: tuple[int, ...]) -> Array:
    """These multipliers, or else one row of NaN, which gives no bound."""
    given = prices.get(name)
    if given is not None and is_array(given, shape):
        return packed(given)
    return np.full((1, *shape[1:]), np.nan)


def figures_from(kernel: Callable[..., None], count: int, work: int, *arguments: Any) -> Figures:
    """Call kernel(start, stop, *arguments, out) on all cores. `work` is as for `split`."""
    out = np.full((4, count), np.nan)
    if any(getattr(each, "dtype", None) == np.float32 for each in arguments):
        split(_in_pieces, count, work, kernel, arguments, out)
    else:
        split(kernel, count, work, *arguments, out)
    return Figures(*out)


def _in_pieces(
    start: int, stop: int, kernel: Callable[..., None], arguments: tuple[Any, ...], out: Array
) -> None:
    """A float64 copy of all the answers would take longer than judging them does."""
    count = out.shape[1]
    by_entry = [at for at, each in enumerate(arguments) if np.shape(each)[:1] == (count,)]
    step = max(_PIECE * count // max(arguments[at].size for at in by_entry), 1)
    for first in range(start, stop, step):
        own, piece = slice(first, min(first + step, stop)), list(arguments)
        for at in by_entry:
            rows = arguments[at][own]
            piece[at] = packed(rows) if rows.dtype == np.float32 else rows
        found = np.full((4, own.stop - first), np.nan)
        kernel(0, own.stop - first, *piece, found)
        out[:, own] = found
