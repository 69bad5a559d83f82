"""The figures of many answers at once."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.batch import Batch
from gwfbench._core.judging.batch_arrays import figures_from, is_stated, plain_fields, price_rows
from gwfbench._core.judging.batched import Figures


def figures(
    batch: Batch, answers: Any, prices: Mapping[str, Array], tolerance: float
) -> Figures | None:
    from gwfbench._kinds.bit_loading.row_kernel import judge_rows

    count, shape = len(batch), (len(batch), batch.size)
    if not (given := plain_fields(answers, power=shape, bits=shape)):
        return None
    by_budget, absent = batch.budget is not None, np.empty((1, 0))
    arguments = (
        *map(batch._rows, ("gains", "max_bits", "peaks", "budget" if by_budget else "total_bits")),
        by_budget,
        given.get("power", absent),
        given.get("bits", absent),
        is_stated(answers, "bits", count),
        price_rows(prices, "bit", (count,)),
    )
    return figures_from(judge_rows, count, 4 * count * batch.size, *arguments)
