"""The row that a sweep, or `verify`, gives for one solver on many problems."""

import math
from typing import Any

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.verdict import TOLERANCE
from gwfbench._evaluation.pipeline import restart_cost
from gwfbench._evaluation.results import STATUSES, Results
from gwfbench._io.spreadsheet import csv_text
from gwfbench._io.sweep_store import RECORD
from gwfbench._workflows.moments import Moments

Rows = list[dict[str, Any]]

_LOOSEST_BOUND = 1e-9
CODES = {status: code for code, status in enumerate((*STATUSES, "skipped"))}
# The columns that count draws, and the statuses that each one covers.
_COUNTS = {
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
    *(*_COUNTS, "first_fault", "violates_share", "comparable", "loss_counted"),
]


def records_of(results: Results) -> Array:
    """An objective counts only if its answer is feasible, and an optimum only if it is proved."""
    verdicts, records = results.verdicts, np.zeros(len(results), RECORD)
    records["status"] = results.status
    records["restart_cost"][list(results.singles)] = list(
        map(restart_cost, results.singles.values())
    )
    counts = verdicts.feasible & np.isfinite(verdicts.objective)
    records["objective"] = np.where(counts, verdicts.objective, np.nan)
    with np.errstate(invalid="ignore"):
        is_tight = np.abs(verdicts.bound - verdicts.best) <= TOLERANCE * np.abs(verdicts.best)
    records["optimum"] = np.where(counts & (verdicts.optimal | is_tight), verdicts.best, np.nan)
    return records


def _shortfalls(objectives: Array, optima: Array) -> Array:
    shortfalls = np.abs(optima - objectives)
    return np.where(shortfalls <= _LOOSEST_BOUND * np.abs(optima), 0.0, shortfalls)


def losses_of(objectives: Array, optima: Array) -> Array:
    """Each answer's distance from the optimum, as a share of the optimum."""
    with np.errstate(all="ignore"):
        shortfalls = _shortfalls(objectives, optima)
        return np.where(shortfalls == 0, 0.0, shortfalls / np.abs(optima))


class Averages:
    """The means, and the counts by status, of one solver on one set of problems."""

    def __init__(self) -> None:
        self.objectives, self.shortfalls = Moments(1), Moments(2)
        self.statuses = np.zeros(len(CODES), int)
        self.is_comparable = True
        self.first_left_out: tuple[int, int] | None = None

    def add(self, draws: range, records: Array, optima: Array, is_infeasible: Array) -> None:
        """`is_infeasible` marks the draws that no solver could have met."""
        codes, objectives = records["status"], records["objective"]
        counts = ~np.isnan(objectives)
        if not counts.all() and not self.first_left_out:
            self.first_left_out = draws[counts.argmin()], codes[counts.argmin()]
        codes = np.where(is_infeasible & (codes == CODES["violates"]), CODES["infeasible"], codes)
        self.statuses += np.bincount(codes, minlength=len(CODES))
        self.is_comparable &= bool((counts | is_infeasible).all())
        self.objectives.add(objectives[counts])
        paired = counts & np.isfinite(optima)
        self.shortfalls.add(_shortfalls(objectives[paired], optima[paired]), optima[paired])

    def loss(self) -> tuple[float, float, float]:
        """The mean shortfall as a share of the mean optimum, over the same draws."""
        shortfall, optimum = self.shortfalls.means
        if shortfall == 0:
            return 0.0, self.shortfalls.half_width(0, 0), self.shortfalls.half_width(0, 0)
        if optimum == 0:
            return math.nan, math.nan, math.nan
        share = shortfall / abs(optimum)
        # The delta method, since the optimum's mean is an estimate too.
        half = self.shortfalls.half_width(1, -shortfall / optimum) / abs(optimum)
        return share, float(np.maximum(share - half, 0.0)), share + half

    def row(self, solver: str, first_fault: str) -> dict[str, Any]:
        (mean,), half = self.objectives.means, self.objectives.half_width(1)
        draws = int(self.statuses.sum())
        counts = (int(sum(self.statuses[CODES[s]] for s in each)) for each in _COUNTS.values())
        cells = solver, mean, mean - half, mean + half, *self.loss(), draws, self.objectives.count
        last = first_fault, float(self.statuses[CODES["violates"]] / draws), self.is_comparable
        return dict(zip(COLUMNS, (*cells, *counts, *last, self.shortfalls.count), strict=True))


def csv_of(rows: Rows) -> str:
    cells = (
        [None if isinstance(cell, float) and math.isnan(cell) else cell for cell in row.values()]
        for row in rows
    )
    return csv_text(rows[0], cells)


def left_out(rows: Rows) -> dict[str, str]:
    """By solver, what became of the draws that are in none of its means."""
    words = {
        "violates": "infeasible answers",
        "infeasible": "infeasible problems",
        "failed": "failures",
        "unsupported": "unsupported",
        "skipped": "not run",
    }
    sentences = {}
    for solver in dict.fromkeys(row["solver"] for row in rows):
        totals = {
            name: sum(row[name] for row in rows if row["solver"] == solver)
            for name in (*words, "draws", "counted")
        }
        missing = totals["draws"] - totals["counted"]
        parts = {text: totals[name] for name, text in words.items()}
        parts["undecided"] = missing - sum(parts.values())
        if missing:
            listed = ", ".join(
                f"{count:,} {text.removesuffix('s') if count == 1 else text}"
                for text, count in parts.items()
                if count
            )
            sentences[solver] = f"{listed}, out of {totals['draws']:,}"
    return sentences
