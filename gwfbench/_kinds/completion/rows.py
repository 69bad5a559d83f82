"""The figures of many answers at once, for scalar channels."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.batch import Batch
from gwfbench._core.judging.batch_arrays import figures_from, is_stated, plain_fields, price_rows
from gwfbench._core.judging.batched import Figures
from gwfbench._kinds.harvest.rows import WORK, kernel_arguments


def figures(
    batch: Batch, answers: Any, prices: Mapping[str, Array], tolerance: float
) -> Figures | None:
    """The prices are those of `harvest`, and the "deadline" is the time that they are to prove."""
    from gwfbench._kinds.completion import row_kernel

    count, shape = len(batch), (len(batch), batch.size)
    given = plain_fields(answers, power=shape, grid_power=shape, time=(count,)) or {}
    if "mimo" in batch.features or "power" not in given:
        return None
    arguments = (
        *kernel_arguments(batch, answers, given, prices),
        batch._rows("bits"),
        np.array([row_kernel.TIMINGS[word] for word in batch._rows("time").tolist()], np.int64),
        given.get("time", np.zeros(count)),
        is_stated(answers, "time", count),
        price_rows(prices, "deadline", (count,)),
        float(tolerance),
    )
    return figures_from(row_kernel.judge_rows, count, WORK * given["power"].size, *arguments)
