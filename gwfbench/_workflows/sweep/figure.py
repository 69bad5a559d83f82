"""A sweep's figure, as wide as a column of an IEEE paper."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np

from gwfbench._core.drawing.axes import label_of, logarithmic
from gwfbench._core.drawing.figures import COLUMN_WIDTH, as_bytes, new_figure, styled
from gwfbench._core.drawing.looks import looks_of
from gwfbench._core.kind import maximises, measure_of
from gwfbench._core.problem import Problem
from gwfbench._io.folders import write_whole
from gwfbench._utils.text_table import printable
from gwfbench._workflows.sweep.summary import left_out
from gwfbench._workflows.sweep.values import Over

_NOTE_WIDTH, _MOST_MARKERS = 62, 16


def _is_geometric(values: Any) -> bool:
    """Whether they crowd at the low end of a linear axis."""
    low, high = min(values), max(values)
    return bool(low > 0 and high >= 30 * low and np.median(values) < high / 4)


def _curve(
    axes: Any,
    places: Any,
    rows: list[dict[str, Any]],
    names: str,
    look: dict[str, Any],
    scale: float = 1,
) -> None:
    middle, low, high = (scale * np.array([row[name] for row in rows]) for name in names.split())
    every = -(-len(rows) // _MOST_MARKERS)
    axes.plot(places, middle, label=label_of(rows[0]["solver"]), markevery=every, **look)
    if look["linestyle"] == "none" or len(rows) == 1:
        axes.vlines(places, low, high, color=look["color"], linewidth=1)
    else:
        axes.fill_between(places, low, high, color=look["color"], alpha=0.2, linewidth=0)


def _drawn(example: Problem, over: Over, rows: list[dict[str, Any]], title: str) -> Any:
    """`rows` run through the solvers for each value."""
    notes = [
        line for text in left_out(rows) for line in textwrap.wrap(printable(text), _NOTE_WIDTH)
    ]
    solvers = list(dict.fromkeys(row["solver"] for row in rows))
    figure = new_figure(COLUMN_WIDTH, 3.7 + 0.13 * len(notes) + 0.16 * (len(solvers) // 2))
    means, losses = figure.subplots(2, sharex=True, height_ratios=[5, 3])
    has_words = any(isinstance(value, str) for value in over.shown)
    order = np.arange(len(over.shown)) if has_words else np.argsort(over.shown)
    shown = [over.shown[index] for index in order]
    is_listed = has_words or not np.isfinite(shown).all()
    places = np.arange(len(shown)) if is_listed else np.array(shown, float)
    looks = looks_of(solvers)
    for place, solver in enumerate(solvers):
        own = [rows[index * len(solvers) + place] for index in order]
        look = looks[solver] | {"markersize": 3.5} | ({"linestyle": "none"} if has_words else {})
        _curve(means, places, own, "mean low high", look)
        _curve(losses, places, own, "loss loss_low loss_high", look, 100)
    if is_listed:
        labels = [label_of(v) if has_words else f"{v:g}".replace("inf", "∞") for v in shown]
        losses.set_xticks(places, labels)
    elif _is_geometric(shown):
        logarithmic(losses, "x")
    elif (places == np.rint(places)).all():
        losses.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    found = [row["mean"] for row in rows if np.isfinite(row["mean"])]
    if found and not maximises(example) and _is_geometric(found):
        logarithmic(means, "y")
    means.set(ylabel=f"mean {measure_of(example)}")
    means.set_title(textwrap.fill(printable(title), 50), fontsize=8)
    losses.set(
        xlabel=printable(over.label), ylabel="loss (%)" if maximises(example) else "excess (%)"
    )
    if not any(row["loss"] > 0 for row in rows):
        losses.set_ylim(-0.05, 1)
    for axes in (means, losses):
        axes.grid(visible=True)
        axes.set_axisbelow(True)
    means.legend(
        means.lines, [line.get_label() for line in means.lines], ncols=1 + len(solvers) // 5
    )
    figure.align_ylabels()
    if notes:
        figure.supxlabel("\n".join(notes), fontsize=7, x=0.02, ha="left")
    return figure


def write_figure(
    folder: Path, example: Problem, over: Over, rows: list[dict[str, Any]], title: str
) -> None:
    with styled():
        figure = _drawn(example, over, rows, title)
        for form in ("png", "pdf", "svg"):
            write_whole(folder / f"sweep.{form}", as_bytes(figure, form, dpi=200))
