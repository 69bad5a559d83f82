"""What one set of answers achieved: its row of the summary, and its lines of results.csv."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._io.spreadsheet import csv_text
from gwfbench._workflows.averages import CODES, Averages, losses_of
from gwfbench._workflows.verify.answer_sets import Judged

_COLUMNS = ("solver", "problem", "status", "objective", "optimum", "loss", "violation", "reason")
RESULTS_HEADER = csv_text(_COLUMNS, [])
_PERCENTILES = (5, 50, 95)
_STATUSES = np.array(list(CODES))


class Score:
    """objectives, losses: by problem. They are NaN where there is no feasible answer."""

    def __init__(self, label: str, count: int, *, is_repaired: bool) -> None:
        self.label = f"{label} (repaired)" if is_repaired else label
        self.objectives, self.losses, self._violations = np.full((3, count), np.nan)
        self._averages, self._is_repaired, self._first_fault = Averages(), is_repaired, ""

    def add(self, rows: range, judged: Judged, optima: Array, is_infeasible: Array) -> None:
        objectives, place = judged.records["objective"], slice(rows.start, rows.stop)
        self._averages.add(rows, judged.records, optima, is_infeasible)
        self.objectives[place], self.losses[place] = objectives, losses_of(objectives, optima)
        self._violations[place] = np.where(is_infeasible, np.nan, judged.violations)
        if not self._first_fault and (faults := np.isnan(objectives) & ~is_infeasible).any():
            at = int(faults.argmax())
            reason = judged.reasons.get(at) or _STATUSES[judged.records["status"][at]]
            self._first_fault = f"problem {rows[at]}: {reason}"

    def row(self, tolerance: float) -> dict[str, Any]:
        row = self._averages.row(self.label, self._first_fault)
        for prefix, values in (("", self.objectives), ("loss_", self.losses)):
            known = values[np.isfinite(values)]
            for percent in _PERCENTILES:
                row[f"{prefix}p{percent}"] = (
                    float(np.percentile(known, percent)) if known.size else np.nan
                )
        broken = self._violations[self._violations > tolerance]
        return row | {
            "worst_loss": float(np.fmax.reduce(self.losses)),
            "median_violation": float(np.median(broken)) if broken.size else np.nan,
            "worst_violation": float(broken.max()) if broken.size else np.nan,
            "repaired": broken.size - row["violates"] if self._is_repaired else 0,
        }

    def lines(
        self, names: Sequence[str], judged: Judged, optima: Array, is_infeasible: Array
    ) -> str:
        codes, objectives = judged.records["status"], judged.records["objective"]
        codes = np.where(is_infeasible & (codes == CODES["violates"]), CODES["infeasible"], codes)
        numbers = objectives, optima, losses_of(objectives, optima), judged.violations
        reasons = [""] * len(names)
        for at, reason in judged.reasons.items():
            reasons[at] = reason and _cells([reason])[0]
        columns = [_cells(names), _STATUSES[codes].tolist(), *map(_numbers, numbers), reasons]
        start = f"{_cells([self.label])[0]},"
        return start + f"\r\n{start}".join(map(",".join, zip(*columns))) + "\r\n"


def _cells(texts: Sequence[str]) -> list[str]:
    """As a spreadsheet must see them. A line break in a name would split its row."""
    if re.fullmatch(r"(?:\w[\w.\[\]]*+\0)*+", "\0".join([*texts, ""])):
        return list(texts)
    flat = ([text.replace("\r", " ").replace("\n", " ")] for text in texts)
    return csv_text([], flat).split("\r\n")[1:-1]


def _numbers(values: Array) -> list[str]:
    return ["" if text == "nan" else text for text in map(repr, values.tolist())]
