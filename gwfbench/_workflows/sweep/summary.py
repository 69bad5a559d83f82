"""From the stored pieces to a row for each value and solver."""

import math
from typing import Any

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.kind import maximises
from gwfbench._evaluation.results import STATUSES
from gwfbench._io.sweep_store import SweepStore
from gwfbench._workflows.sweep.moments import Moments
from gwfbench._workflows.sweep.plan import Patience, Plan

Rows = list[dict[str, Any]]

_LOOSEST_BOUND = 1e-9
_CODES = {status: code for code, status in enumerate((*STATUSES, "skipped"))}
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
_COLUMNS = [
    *("solver", "mean", "low", "high", "loss", "loss_low", "loss_high", "draws", "counted"),
    *(*_COUNTS, "first_fault", "violates_share", "comparable", "loss_counted"),
]


class _Point:
    """One solver at one value."""

    def __init__(self) -> None:
        self.objectives, self.shortfalls = Moments(1), Moments(2)
        self.statuses = np.zeros(len(_CODES), int)
        self.is_comparable = True
        self.first_left_out: tuple[int, int] | None = None

    def add(self, draws: range, records: Array, optima: Array, is_infeasible: Array) -> None:
        """`is_infeasible` marks the draws that no solver could have met."""
        codes, objectives = records["status"], records["objective"]
        counts = ~np.isnan(objectives)
        if not counts.all() and not self.first_left_out:
            self.first_left_out = draws[counts.argmin()], codes[counts.argmin()]
        codes = np.where(is_infeasible & (codes == _CODES["violates"]), _CODES["infeasible"], codes)
        self.statuses += np.bincount(codes, minlength=len(_CODES))
        self.is_comparable &= bool((counts | is_infeasible).all())
        self.objectives.add(objectives[counts])
        paired = counts & np.isfinite(optima)
        shortfalls = np.abs(optima[paired] - objectives[paired])
        shortfalls[shortfalls <= _LOOSEST_BOUND * np.abs(optima[paired])] = 0.0
        self.shortfalls.add(shortfalls, optima[paired])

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

    def first_fault(self, store: SweepStore, series: str) -> str:
        if not self.first_left_out:
            return ""
        draw, code = self.first_left_out
        if code == _CODES["skipped"]:
            return f"draw {draw}: it was not run, after too many timeouts or crashes"
        reason = next(facts["fault"] for _, stop, facts in store.facts(series) if stop > draw)
        return f"draw {draw}: {reason}"

    def row(self, solver: str, first_fault: str) -> dict[str, Any]:
        (mean,), half = self.objectives.means, self.objectives.half_width(1)
        draws = int(self.statuses.sum())
        counts = (int(sum(self.statuses[_CODES[s]] for s in each)) for each in _COUNTS.values())
        cells = solver, mean, mean - half, mean + half, *self.loss(), draws, self.objectives.count
        last = first_fault, float(self.statuses[_CODES["violates"]] / draws), self.is_comparable
        return dict(zip(_COLUMNS, (*cells, *counts, *last, self.shortfalls.count), strict=True))


def summary_of(plan: Plan, store: SweepStore) -> Rows:
    """The draws are read in a fixed order, so the digits do not depend on how they were run."""
    points = [[_Point() for _ in plan.solvers] for _ in plan.series]
    patience, best = Patience(plan), np.fmax if maximises(plan.example) else np.fmin
    for draws, places in plan.blocks():
        for place in places:
            records = np.array([store.records(series, draws) for series in plan.series[place]])
            for solver, own in enumerate(records):
                # Jobs that ran side by side may have gone further than one process would.
                skipped = own[patience.draws_allowed(place, solver, own["restart_cost"]) :]
                skipped[:] = _CODES["skipped"], 0, np.nan, np.nan
            optima = best.reduce(records["optimum"])
            is_infeasible = (records["status"] == _CODES["infeasible"]).any(axis=0)
            for point, own in zip(points[place], records):
                point.add(draws, own, optima, is_infeasible)
    name = f"{plan.over.name} (value)" if plan.over.name in _COLUMNS else plan.over.name
    return [
        {name: value} | point.row(label, point.first_fault(store, series))
        for value, own_points, names in zip(plan.over.shown, points, plan.series)
        for label, point, series in zip(plan.labels, own_points, names)
    ]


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
            listed = ", ".join(f"{count:,} {text}" for text, count in parts.items() if count)
            sentences[solver] = f"{listed}, out of {totals['draws']:,}"
    return sentences
