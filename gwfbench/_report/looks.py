"""One colour, marker and dash for each solver. Within a kind, the marker alone tells them apart."""

import itertools
from collections.abc import Iterable
from typing import Any

from gwfbench._drawing import BLACK, BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY

_EVERYWHERE = {
    "exact": (BLACK, "o", "-"),
    "clarabel": (RED, "s", "--"),
    "scs": (ORANGE, "X", "--"),
    "pd-ipm": (PINK, "D", "-."),
    "ecos": (GREY, "p", "--"),
    "mosek": (GREY, "h", "--"),
}
_PUBLISHED = [
    ["gwf", "gwf-fibonacci", "cwf", "bisection", "gwfpp", "gwfgbp"],
    ["p-gwf", "p-wfpp", "p-cwf", "p-wfgpp", "p-wfgbp"],
    ["rgwf", "rgwfm", "rgwfmh", "hpa1", "hpaf"],
    ["rgwfn", "rgwfmn", "rgwfmt"],
    ["rodriguez-mathar"],
    ["yu-cioffi"],
]
_WITHIN_KIND = [
    (BLUE, "^", "-"),
    (GREEN, "v", "-"),
    (SKY, "<", "-"),
    (GREY, ">", "-"),
    (GREEN, "P", "-."),
    (BLUE, "d", "-."),
]
_KNOWN = _EVERYWHERE | {n: look for names in _PUBLISHED for n, look in zip(names, _WITHIN_KIND)}


def looks_of(solvers: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Line options by solver. A user's solvers are dotted, with hollow or thin markers."""
    spare = zip(itertools.cycle([BLUE, GREEN, RED, PINK, ORANGE]), itertools.cycle("*x+12os^vD<>"))
    looks: dict[str, dict[str, Any]] = {}
    for solver in sorted(set(solvers)):
        colour, marker, dash = _KNOWN.get(solver) or (*next(spare), ":")
        looks[solver] = {"color": colour, "marker": marker, "linestyle": dash, "linewidth": 1.2}
        looks[solver] |= {"markersize": 4.5} if solver in _KNOWN else {"markerfacecolor": "none"}
    return looks
