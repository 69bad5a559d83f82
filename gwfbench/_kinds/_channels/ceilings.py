"""The upper limits on each channel's power and on each group's, as a judge checks them."""

from typing import Any

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.judging.violations import Violation, above
from gwfbench._kinds._channels.groups import group_totals


def over_peaks(problem: Any, spent: Array) -> Violation:
    peaks = problem.peaks
    return above(
        "peak",
        spent - peaks,
        peaks,
        spent,
        lambda i: f"power[{i}] is {spent[i]:.10g}, above its peak of {peaks[i]:.10g}",
    )


def over_group_max(problem: Any, spent: Array) -> Violation:
    used, most = group_totals(problem, spent), problem.group_max
    return above(
        "group_max",
        used - most,
        most,
        spent,
        lambda g: f"group {g} gets {used[g]:.10g}, above its maximum of {most[g]:.10g}",
    )


def within_ceilings(problem: Any, spent: Array) -> Array:
    """The powers, cut to their peaks and scaled down to their groups' maximums."""
    allowed = np.minimum(spent, problem.peaks)
    if "groups" in problem.features:
        used, most = group_totals(problem, allowed), problem.group_max
        allowed *= np.where(used > most, most / used, 1.0)[problem.groups]
    return allowed
