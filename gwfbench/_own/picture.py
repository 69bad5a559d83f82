from typing import TYPE_CHECKING

import numpy as np

from gwfbench._drawing.looks import SKY
from gwfbench._protocol.allocation import Allocation
from gwfbench._protocol.kind import Solve
from gwfbench._protocol.problem import Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(figure: "Figure", problem: Problem, allocation: Allocation, solve: Solve) -> None:
    """We know of no water level, so this is the answer itself: as bars, or as a map."""
    axes, values, label = figure.subplots(), np.atleast_1d(allocation.power), "power"
    if np.iscomplexobj(values):
        values, label = np.abs(values), "abs(power)"
    if values.ndim == 1:
        axes.stairs(values, np.arange(values.size + 1) - 0.5, fill=True, color=SKY)
        axes.set(xlabel="entry", ylabel=label)
    else:
        image = axes.imshow(values.reshape(len(values), -1), aspect="auto", cmap="Blues")
        figure.colorbar(image, label=label)
        axes.set(
            xlabel="second index" if values.ndim == 2 else "other indices", ylabel="first index"
        )
        axes.locator_params(axis="y", integer=True)
    axes.locator_params(axis="x", integer=True)
