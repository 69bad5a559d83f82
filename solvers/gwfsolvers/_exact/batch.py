"""A batch of `max_rate` or `min_power` problems, through the row kernels."""

from collections.abc import Callable

import numpy as np

from gwfbench import Allocation
from gwfbench._kit import Array, Batch, quick_allocation, split
from gwfsolvers._eigenmodes import eigenmodes
from gwfsolvers._exact.box import share_peaks
from gwfsolvers._kernels.dispatch import RowBatch, boxed

_TOTALS = {"max_rate": "budget", "min_power": "rate"}


def _poured(batch: Batch, gains: Array, weights: Array, peaks: Array) -> tuple[Array, Array]:
    """The powers, and the price of power."""
    name = _TOTALS[batch.kind]
    totals = np.broadcast_to(getattr(batch, name), len(batch))
    box = boxed(weights, peaks) if batch.features & {"weights", "peaks"} else {}
    power, levels = RowBatch(name, gains, totals, box).solved_with_levels()
    return power, 1 / levels


def _in_groups(batch: Batch, group_rows: Callable[..., None]) -> Allocation:
    least, most = batch._rows("group_min"), batch._rows("group_max")
    power, level = np.empty((len(batch), batch.size)), np.empty(len(batch))
    levels = np.zeros((len(batch), 2, least.shape[1]))
    channels = map(batch._rows, ("gains", "weights", "peaks"))
    groups, totals = batch._rows("groups").astype(np.int64), batch._rows(_TOTALS[batch.kind])
    arguments = *channels, groups, least, most, totals, power, levels, level
    split(group_rows, len(batch), 16 * power.size, *arguments)
    failed = ~(level >= 0)
    power[failed] = level[failed] = np.nan
    prices = {"power": 1 / level, "groups": 1 / np.clip(level[:, None], *levels.swapaxes(0, 1))}
    return quick_allocation(power=power, multipliers=prices)


@np.errstate(all="ignore")
def solve_limited(batch: Batch, group_rows: Callable[..., None]) -> Allocation | None:
    """`group_rows` is the kind's kernel for groups."""
    if "groups" in batch.features:
        return None if "mimo" in batch.features else _in_groups(batch, group_rows)
    if "mimo" not in batch.features:
        power, prices = _poured(batch, batch.gains, batch.weights, batch.peaks)
        return quick_allocation(power=power, multipliers={"power": prices})
    shape, (rx, tx) = (len(batch), batch.size), batch.channels.shape[-2:]
    channels = np.broadcast_to(batch.channels, (*shape, rx, tx))
    modes = eigenmodes(np.ascontiguousarray(channels).reshape(-1, rx, tx))
    weights, peaks = (np.broadcast_to(each, shape).ravel() for each in (batch.weights, batch.peaks))
    weights, most, multipliers = modes.repeated(weights), modes.repeated(peaks).copy(), {}
    if "peaks" in batch.features:
        share_peaks(modes.gains.ravel(), weights, peaks, most, levels := np.empty(peaks.size))
        multipliers["peaks"] = 1 / levels.reshape(shape)
    rows = (each.reshape(len(batch), -1) for each in (modes.gains, weights, most))
    power, multipliers["power"] = _poured(batch, *rows)
    return quick_allocation(
        power=power.reshape(*shape, -1).sum(axis=2),
        covariances=modes.covariances(power).reshape(*shape, tx, tx),
        multipliers=multipliers,
        **modes.warning(power),
    )
