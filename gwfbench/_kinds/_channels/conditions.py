"""The special conditions of a problem that holds `gains` or `channels`."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.conditions import ORDINARY_DB, ORDINARY_POWER, Condition
from gwfbench._core.domain import numeric_fields
from gwfbench._core.problem import specs

# A singular value below this share of the largest is 100 dB down, and counts as zero.
_RANK_THRESHOLD = 1e-5


def power_gains(problem: Any) -> Array:
    return np.abs(problem.channels) ** 2 if problem.gains is None else problem.gains


def mean_power(gain: float, snr_db: float | None) -> float:
    """The power that gives this SNR. If nothing is spent, it is the power that would give 0 dB."""
    decibels = snr_db if snr_db is not None and math.isfinite(snr_db) else 0.0
    return 10 ** (decibels / 10) / gain if gain else 1.0


def _is_rank_deficient(matrices: Array) -> bool:
    singular = np.linalg.svd(matrices, compute_uv=False)
    return bool((singular[..., -1] <= _RANK_THRESHOLD * singular[..., 0]).any())


def conditions_of(problem: Any, mean_gain: float, snr_db: float | None) -> Iterator[Condition]:
    for name, values in numeric_fields(problem).items():
        if name.endswith("channels"):
            if _is_rank_deficient(values):
                yield Condition.ZERO_GAIN
        elif not values.all() and specs(type(problem))[name].default != 0:
            yield Condition.ZERO_GAIN if name.endswith("gains") else Condition.ZERO_LIMIT
    # A matrix with one row or one column has only one eigenmode.
    has_modes = problem.gains is None and min(problem.channels.shape[-2:]) > 1
    if problem.size == 1 and not has_modes:
        yield Condition.SINGLE_CHANNEL
    if not 1 / ORDINARY_POWER <= mean_power(mean_gain, snr_db) <= ORDINARY_POWER:
        yield Condition.EXTREME_UNITS
    # Minus infinity means that nothing can be sent, which a zero explains.
    if snr_db is None or not (abs(snr_db) <= ORDINARY_DB or snr_db == -math.inf):
        yield Condition.EXTREME_SNR
