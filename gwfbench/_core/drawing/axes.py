"""Axes for the charts of both reports."""

import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from gwfbench._core.drawing.figures import COLUMN_WIDTH, new_figure
from gwfbench._utils.text_table import printable

# Below this, a gap is rounding.
GAP_FLOOR = 1e-16
_LONGEST_LABEL = 26


def label_of(name: str) -> str:
    name = printable(name)
    return name if len(name) <= _LONGEST_LABEL else f"…{name[1 - _LONGEST_LABEL :]}"


def plain_tick(value: float) -> str:
    for scale, suffix in [(1, ""), (1e3, "k"), (1e6, "M")]:
        if 0.01 <= value < 999 * scale:
            return f"{value / scale:g}{suffix}"
    mantissa, exponent = f"{value:.0e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def new_axes(title: str, x: str, y: str, height: float = 2.5) -> Any:
    axes = new_figure(COLUMN_WIDTH, height).subplots()
    axes.set(xlabel=x, ylabel=y, axisbelow=True)
    axes.set_title(textwrap.fill(printable(title)[:80], 42))
    axes.grid(visible=True)
    return axes


def logarithmic(axes: Axes, which: str, tick: Callable[[float], str] = plain_tick) -> None:
    """Call after plotting. Ticks are plain text, and at least two of them show."""
    getattr(axes, f"set_{which}scale")("log")
    axis, (low, high) = getattr(axes, f"{which}axis"), getattr(axes, f"get_{which}lim")()
    if high < 5 * low:
        getattr(axes, f"set_{which}lim")(np.sqrt(low * high / 6), np.sqrt(low * high * 6))
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,), numticks=7))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: tick(value)))


def whole_ticks(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))


def size_ticks(axes: Axes, sizes: Any) -> None:
    logarithmic(axes, "x")
    sizes = np.unique(sizes)
    if sizes.size <= 6 and (sizes[1:] / sizes[:-1] > (sizes[-1] / sizes[0]) ** 0.12).all():
        axes.set_xticks(sizes, [f"{size:,}" for size in sizes])
