"""From each draw's verdict to a row for each value and solver."""

import math
from typing import Any

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._workflows.sweep.players import CODES, Results

_LOOSEST_BOUND = 1e-9
# The columns that count draws, and the statuses that each one covers.
COUNTS = {
    "optimal": ["optimal"],
    "suboptimal": ["suboptimal"],
    "undecided": ["undecided"],
    "violates": ["violates"],
    "infeasible": ["infeasible"],
    "failed": ["failed", "timeout", "crashed"],
    "unsupported": ["unsupported"],
    "skipped": ["skipped"],
}
COLUMNS = [
    *("solver", "mean", "low", "high", "loss", "loss_low", "loss_high", "draws", "counted"),
    *(*COUNTS, "first_fault"),
]


def mean_and_interval(samples: Array) -> tuple[float, float, float]:
    """Student's 95% interval, which one sample does not give."""
    from scipy.special import stdtrit

    if samples.size < 2:
        return (float(samples[0]) if samples.size else math.nan), math.nan, math.nan
    # Squares of powers in extreme units would overflow.
    unit = np.abs(samples).max() or 1.0
    mean, spread = (samples / unit).mean(), (samples / unit).std(ddof=1)
    half = stdtrit(samples.size - 1, 0.975) * spread / math.sqrt(samples.size)
    return float(mean * unit), float((mean - half) * unit), float((mean + half) * unit)


def _loss(objectives: Array, optima: Array) -> tuple[float, float, float]:
    """The mean shortfall as a share of the mean optimum, over the same draws."""
    paired = np.isfinite(objectives) & np.isfinite(optima)
    shortfalls = np.abs(optima[paired] - objectives[paired])
    shortfalls[shortfalls <= _LOOSEST_BOUND * np.abs(optima[paired])] = 0.0
    if not shortfalls.any():
        return mean_and_interval(shortfalls)
    if not (scale := abs(optima[paired].mean())):
        return math.nan, math.nan, math.nan
    share = shortfalls.mean() / scale
    # The delta method, since the optimum's mean is an estimate too.
    signed = optima[paired] * np.sign(optima[paired].mean())
    _, low, high = mean_and_interval((shortfalls - share * signed) / scale)
    return float(share), max(share + low, 0.0), share + high


def row_of(solver: str, results: Results, optima: Array, is_infeasible: Array) -> dict[str, Any]:
    """`is_infeasible` marks the draws that no solver could have met."""
    codes, objectives, _ = results.figures
    codes = np.where(is_infeasible & (codes == CODES["violates"]), CODES["infeasible"], codes)
    counted = objectives[np.isfinite(objectives)]
    figures = *mean_and_interval(counted), *_loss(objectives, optima)
    counts = (int(np.isin(codes, [CODES[s] for s in each]).sum()) for each in COUNTS.values())
    fault = "draw {}: {}".format(*results.fault) if results.fault else ""
    return dict(
        zip(COLUMNS, (solver, *figures, codes.size, counted.size, *counts, fault), strict=True)
    )


def left_out(rows: list[dict[str, Any]]) -> list[str]:
    """A sentence for each solver, some of whose draws count toward no mean."""
    words = {
        "violates": "infeasible answers",
        "infeasible": "infeasible problems",
        "failed": "failures",
        "unsupported": "unsupported",
        "skipped": "not run",
    }
    sentences = []
    for solver in dict.fromkeys(row["solver"] for row in rows):
        totals = {
            name: sum(row[name] for row in rows if row["solver"] == solver)
            for name in (*words, "draws", "counted")
        }
        missing = totals["draws"] - totals["counted"]
        parts = {text: totals[name] for name, text in words.items()}
        parts["undecided"] = missing - sum(parts.values())
        if missing:
            listed = ", ".join(f"{count:,} {text}" for text, count in parts.items() if count)
            sentences.append(f"{solver}: {listed}, left out of {totals['draws']:,}")
    return sentences
