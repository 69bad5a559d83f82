import numpy as np
from matplotlib.figure import Figure

from gwfbench._allocation import Allocation
from gwfbench._drawing import RED, legend_below
from gwfbench._plots.tank import axis_label, channel_tank
from gwfbench._problems.limits import Limited

_MOST_LABELS = 24


def draw(figure: Figure, problem: Limited, allocation: Allocation) -> None:
    axes = figure.subplots()
    tank = channel_tank(axes, problem, allocation.power)
    tank.water()
    modes = problem._mode_gains.shape[1]
    limited = problem.peaks < np.inf
    with np.errstate(all="ignore"):
        shares = problem._mode_power(np.where(limited, problem.peaks, 0.0))
        lids = np.where(limited[:, None] & (shares > 0), shares / problem.weights[:, None], np.inf)
    tank.marks(tank.floors + lids.ravel(), "peak", color=RED, linestyle="--")
    tank.number(axes, modes, axis_label(problem, "channel"))
    if "groups" in problem.features and problem.size <= _MOST_LABELS:
        edges = tank.edges[::modes]
        groups = axes.secondary_xaxis("top")
        groups.set_xticks((edges[:-1] + edges[1:]) / 2, map(str, problem.groups))
        groups.set_xlabel("group")
    legend_below(figure, 4)
