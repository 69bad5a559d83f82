"""The figures of many answers at once."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.batch import Batch
from gwfbench._core.judging.batch_arrays import figures_from, packed, plain_fields, price_rows
from gwfbench._core.judging.batched import Figures


def figures(
    batch: Batch, answers: Any, prices: Mapping[str, Array], tolerance: float
) -> Figures | None:
    from gwfbench._kinds.multiuser.row_kernel import judge_rows

    gains, rates, costs = map(batch._rows, ("gains", "rates", "costs"))
    count, users = len(batch), rates.shape[1]
    if not (given := plain_fields(answers, power=(count, users, batch.size))):
        return None
    power, is_broadcast = packed(given["power"]), (batch._rows("link") == "bc").astype(np.int64)
    rewards = price_rows(prices, "rates", (count, users))
    arguments = gains, rates, costs, is_broadcast, power, rewards
    violation, _, shortfall_cost, bound = figures_from(
        judge_rows, count, 8 * power.size, *arguments
    )
    objective = np.vecdot(costs, power.sum(axis=2))
    objective[~(violation + objective < np.inf)] = np.nan
    return Figures(violation, objective, objective + shortfall_cost, bound)
