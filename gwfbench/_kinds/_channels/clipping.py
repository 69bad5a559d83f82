"""Clipping each entry of many answers to its own limits. No judge relies on this."""

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.batch import Batch
from gwfbench._core.judging.bounds import hermitian_part
from gwfbench._core.kind import kind_of


def clipped(batch: Batch, parts: dict[str, Array]) -> dict[str, Array]:
    """`parts` holds `power`, and perhaps `covariances` and `grid_power`, for each problem."""
    fields, parts = kind_of(batch).specs, dict(parts)
    if (covariances := parts.get("covariances")) is not None:
        spectra, bases = np.linalg.eigh(hermitian_part(covariances))
        spectra = np.maximum(spectra, 0.0)
        covariances = (bases * spectra[..., None, :]) @ bases.conj().mT
        parts["power"] = spectra.sum(axis=-1)
    power = np.maximum(parts["power"], 0.0)
    if "peaks" in fields:
        power = np.minimum(power, batch._rows("peaks"))
    if "arrivals" in fields and "grid" not in batch.features:
        power = _within_battery(batch, power)
    if "grid_power" in parts:
        most = np.minimum(power, batch._rows("grid_peaks"))
        parts["grid_power"] = np.clip(parts["grid_power"], 0.0, most)
    if covariances is not None:
        shares = np.divide(power, parts["power"], out=np.zeros_like(power), where=power > 0)
        parts["covariances"] = covariances * shares[..., None, None]
    return parts | {"power": power}


def _within_battery(batch: Batch, power: Array) -> Array:
    """No epoch spends more than the battery holds by then."""
    arrivals, durations, battery = map(batch._rows, ("arrivals", "durations", "battery"))
    spent, held = power * durations, np.zeros(len(power))
    for epoch in range(power.shape[1]):
        held = np.minimum(held + arrivals[:, epoch], battery)
        spent[:, epoch] = np.minimum(spent[:, epoch], held)
        held -= spent[:, epoch]
    return spent / durations
