"""The figures of many answers at once, for scalar channels."""

from collections.abc import Mapping
from typing import Any

from gwfbench._core.allocation import Array
from gwfbench._core.batch import Batch
from gwfbench._core.judging.batch_arrays import figures_from, is_stated, plain_fields, price_rows
from gwfbench._core.judging.batched import Figures

_FIELDS = ("gains", "weights", "durations", "arrivals", "grid_peaks", "battery", "grid_budget")
# The work on an epoch, in array entries.
WORK = 8


def kernel_arguments(
    batch: Batch, answers: Any, given: Mapping[str, Array], prices: Mapping[str, Array]
) -> tuple[Array, ...]:
    """The fields, the answers and the prices, as a kernel for epochs takes them."""
    power = given["power"]
    return (
        *map(batch._rows, _FIELDS),
        power,
        given.get("grid_power", power),
        is_stated(answers, "grid_power", len(batch)),
        price_rows(prices, "battery", power.shape),
        price_rows(prices, "epochs", power.shape),
        price_rows(prices, "grid", power.shape[:1]),
    )


def figures(
    batch: Batch, answers: Any, prices: Mapping[str, Array], tolerance: float
) -> Figures | None:
    from gwfbench._kinds.harvest.row_kernel import judge_rows

    shape = len(batch), batch.size
    given = plain_fields(answers, power=shape, grid_power=shape) or {}
    if "mimo" in batch.features or "power" not in given:
        return None
    arguments = kernel_arguments(batch, answers, given, prices)
    return figures_from(judge_rows, len(batch), WORK * given["power"].size, *arguments)
