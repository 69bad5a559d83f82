"""Numbers and lists as a report prints them."""

import math
from collections.abc import Iterable

from gwfbench._reporting.comparison.statistics import Mean

BASELINES = ("pd-ipm", "clarabel", "clarabel-dpp", "scs", "highs", "ecos", "mosek")


def three_digits(value: float) -> str:
    return (
        f"{float(f'{value:.3g}'):,.0f}" if 1000 <= float(f"{value:.3g}") < 1e12 else f"{value:.3g}"
    )


def duration(seconds: float) -> str:
    if math.isnan(seconds):
        return ""
    scale, unit = (
        (1, "s") if seconds > 0.9995 else (1e3, "ms") if seconds > 9.995e-4 else (1e6, "µs")
    )
    return f"{three_digits(seconds * scale)} {unit}"


def interval(mean: Mean) -> str:
    return "" if mean.instances < 2 else f"{three_digits(mean.low)} to {three_digits(mean.high)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def in_order(solvers: Iterable[str]) -> list[str]:
    """`exact` first, and the general-purpose baselines last."""
    places = {"exact": -1} | {name: place for place, name in enumerate(BASELINES, 1)}
    return sorted(set(solvers), key=lambda name: (places.get(name, 0), name))
