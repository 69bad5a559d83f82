"""A tank with a step for each eigenmode."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.drawing.tank import Tank
from gwfbench._kinds._channels.problem import Channels, mode_gains_of, split_among_modes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def channel_tank(axes: "Axes", problem: Channels, power: Array, durations: Any = 1.0) -> Tank:
    """A step for each eigenmode."""
    weights = problem.weights[:, None]
    with np.errstate(all="ignore"):
        floors = 1 / (mode_gains_of(problem) * weights)
        tops = floors + split_among_modes(problem, np.maximum(power, 0.0)) / weights
    widths = np.repeat(problem.weights * durations, floors.shape[1])
    return Tank(axes, widths, floors.ravel(), tops.ravel())


def axis_label(problem: Channels, noun: str) -> str:
    notes = ["a step for each eigenmode"] * (mode_gains_of(problem).shape[1] > 1)
    notes += ["width shows the weight"] * ("weights" in problem.features)
    return f"{noun} ({'; '.join(notes)})" if notes else noun
