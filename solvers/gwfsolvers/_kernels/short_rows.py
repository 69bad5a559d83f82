"""Plain water-filling of many short rows, as a pipeline.

One row would mostly wait for its own sums. So four rows are in hand at once, each at another step,
which also lets the divisions and the memory traffic overlap with the rest.
"""

from collections.abc import Callable

import numpy as np

from gwfbench._kit import LARGEST, Array, helper
from gwfsolvers._kernels.simd import passes, prefetch
from gwfsolvers._pour import ACCEPTED

SHORT = 64
_MORE_STEPS = 6
# How many gains ahead to fetch. Fetching the result too is slower.
_AHEAD = 320


def _for_width(width: int, shortest: int) -> Callable[..., None]:
    floors, measure, fill = passes(width, shortest)

    @helper
    def pour_rows(
        first: int,
        count: int,
        gains: Array,
        budgets: Array,
        depths: Array,
        out: Array,
        levels: Array,
    ) -> None:
        size = out.shape[1]
        for newest in range(count + 3):
            at = (first + newest) * size
            for offset in range(0, width, 8):
                prefetch(gains, at + _AHEAD + offset)
            if newest < count:
                worths = floors(gains, at, size, depths, (newest & 3) * width)
                # A typical step, plus an even share. Deep fades would throw off the mean of 1/g.
                guess = size / worths + budgets[newest] * (1 / size)
                levels[newest] = guess if worths <= LARGEST else np.nan
            for row in (newest - 1, newest - 2):
                if 0 <= row < count:
                    volume, wet = measure(depths, (row & 3) * width, levels[row])
                    levels[row] += (budgets[row] - volume) / wet
            if newest >= 3:
                row = newest - 3
                level, budget, levels[row] = levels[row], budgets[row], np.nan
                for _ in range(_MORE_STEPS):
                    volume = fill(depths, (row & 3) * width, level, out, at - 3 * size)
                    if abs(volume - budget) < ACCEPTED * budget:
                        levels[row] = level if budget <= LARGEST else np.nan
                        break
                    level += (budget - volume) / measure(depths, (row & 3) * width, level)[1]

    return pour_rows


_pour_16, _pour_32, _pour_64 = map(_for_width, (16, 32, SHORT), (1, 17, 33))


@helper
def pour_short(
    first: int, count: int, gains: Array, budgets: Array, depths: Array, out: Array, levels: Array
) -> None:
    """Solve `count` rows from `first`. One that needs more care gets the level NaN.

    `gains` and `out` must run on for SHORT entries past these rows, and `out` is spoilt there.
    `depths` is room for 4 x SHORT numbers.
    """
    if out.shape[1] <= 16:
        _pour_16(first, count, gains, budgets, depths, out, levels)
    elif out.shape[1] <= 32:
        _pour_32(first, count, gains, budgets, depths, out, levels)
    else:
        _pour_64(first, count, gains, budgets, depths, out, levels)
