"""Numbers that only label the rows or the columns, as pandas' 0, 1, 2 do."""

import re
from collections.abc import Sequence

import numpy as np

from gwfbench._io.tables.cells import Cell, number

_WHOLE = re.compile(r"\d+")
# A writer that spells numbers so would not write a zero as "0".
_PADDED = re.compile(r"[-+]?\d+[.,]\d*0([eE][-+]?\d+)?|[-+]?\d[.,]\d+[eE][-+]00")
_LONG = 5


def _reals(cells: Sequence[Cell]) -> list[float] | None:
    values = [number(cell) if number(cell) is not None else number(cell, ",") for cell in cells]
    return None if any(not isinstance(v, int | float) for v in values) else values  # type: ignore[return-value]


def _is_whole(cell: Cell) -> bool:
    return bool(_WHOLE.fullmatch(str(cell)))


def counts_from(cells: Sequence[Cell], *firsts: int) -> bool:
    """Whether they are written as the whole numbers from one of `firsts` up."""
    texts = list(map(str, cells))
    return any(texts == [str(first + i) for i in range(len(texts))] for first in firsts)


def never_falls(cells: Sequence[Cell]) -> bool:
    values = _reals(cells)
    return values is not None and values == sorted(values)


def rises_evenly(cells: Sequence[Cell]) -> bool:
    """As row numbers, times and frequencies do."""
    if len(cells) < 3:
        return len(cells) == 2 and counts_from(cells, 0, 1)
    if (values := _reals(cells)) is None or not np.isfinite(values).all():
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(values)
        return bool(steps[0] > 0 and (np.abs(steps - steps[0]) <= 1e-3 * steps[0]).all())


def written_apart(labels: Sequence[Cell], values: Sequence[Cell]) -> bool:
    """Whether what wrote `values` would not have spelt numbers as `labels` are spelt."""
    texts = [cell for cell in values if isinstance(cell, str) and cell]
    if not texts or not all(map(_is_whole, labels)) or any(map(_is_whole, texts)):
        return False
    if any(_PADDED.fullmatch(text) or text.endswith("j)") for text in texts):
        return True
    # Python writes up to 17 digits, and "0.0". MATLAB and R stop at 15 or 16, and write "0".
    digits = [len(re.sub(r"[eE].*|\D", "", text).lstrip("0")) for text in texts]
    shortest = all(text.replace(",", ".") == repr(number(text.replace(",", "."))) for text in texts)
    return shortest and max(digits) >= 16


def stand_apart(labels: Sequence[Cell], values: Sequence[Cell]) -> bool:
    """Whether evenly rising numbers are too unlike the values to be taken for some of them."""
    if len(labels) >= _LONG or (len(labels) > 2 and counts_from(labels, 0)):
        return True
    if values and all(map(_is_whole, labels)) and not any(map(_is_whole, values)):
        return True
    own, others = _reals(labels), _reals(values)
    return bool(own and others and min(own) > 1e3 * max(map(abs, others)))
