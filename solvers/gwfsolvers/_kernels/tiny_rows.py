"""Water-filling of two to four channels without a branch, so that rows vectorise."""

from collections.abc import Callable

import numpy as np

from gwfbench._kit import Array, helper, inlined
from gwfsolvers._kernels.vector import in_range

TINY = 4


@inlined
def _ordered(a: float, b: float) -> tuple[float, float]:
    return (a if a < b else b), (a if a > b else b)


@inlined
def _above(level: float, floor: float, lowest: float) -> float:
    water = level - (floor - lowest)
    return water if water > 0 else 0.0


def _for_size(size: int) -> Callable[..., bool]:
    """Each size compiles apart, so that the compiler knows the stride."""

    @helper
    def pour_rows(gains: Array, budgets: Array, out: Array, levels: Array) -> bool:
        """The level is the lowest that the k best channels would have alone.

        Depths count from the lowest floor, so that no floor swallows the budget's digits.
        """
        are_plain = True
        for row in range(gains.size // size):
            at, budget = size * row, budgets[row]
            g0, g1 = gains[at], gains[at + 1]
            g2, g3 = gains[at + 2] if size > 2 else 0.0, gains[at + 3] if size > 3 else 0.0
            valid = in_range(g0) & in_range(g1) & in_range(g2) & in_range(g3) & in_range(budget)
            f0, f1, f2, f3 = 1 / abs(g0), 1 / abs(g1), 1 / abs(g2), 1 / abs(g3)
            (a, b), (c, d) = _ordered(f0, f1), _ordered(f2, f3)
            (lowest, c), (b, d) = _ordered(a, c), _ordered(b, d)
            b, c = _ordered(b, c)
            two = budget + (b - lowest)
            three = two + (c - lowest)
            four = three + (d - lowest)
            level = _ordered(_ordered(two / 2, budget)[0], _ordered(three * (1 / 3), four / 4)[0])[
                0
            ]
            out[at], out[at + 1] = _above(level, f0, lowest), _above(level, f1, lowest)
            if size > 2:
                out[at + 2] = _above(level, f2, lowest)
            if size > 3:
                out[at + 3] = _above(level, f3, lowest)
            levels[row] = lowest + level if valid else np.nan
            are_plain &= valid & (lowest < np.inf)
        return are_plain

    return pour_rows


_pour_two, _pour_three, _pour_four = map(_for_size, (2, 3, 4))


@helper
def pour_tiny(size: int, gains: Array, budgets: Array, out: Array, levels: Array) -> bool:
    """Solve flat rows. One that is bad or dead gets no finite level, and makes the result False."""
    if size == 2:
        return _pour_two(gains, budgets, out, levels)
    if size == 3:
        return _pour_three(gains, budgets, out, levels)
    return _pour_four(gains, budgets, out, levels)
