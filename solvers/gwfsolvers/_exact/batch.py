"""A batch of `max_rate` or `min_power` problems without groups, through the row kernels."""

import numpy as np

from gwfbench import Allocation
from gwfbench._kit import Array, Batch, quick_allocation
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


@np.errstate(all="ignore")
def solve(batch: Batch) -> Allocation | None:
    if batch.kind not in _TOTALS or "groups" in batch.features:
        return None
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
