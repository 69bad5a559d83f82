"""Rows as the results table."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from gwfbench._core.brackets import Brackets

_TEXT, _REAL, _WHOLE = "text", "float64", "Int64"
COLUMNS = {
    **dict.fromkeys(["instance", "kind"], _TEXT),
    "size": "int64",
    **dict.fromkeys(["solver", "status"], _TEXT),
    **dict.fromkeys(["objective", "bound", "gap", "violation", "seconds"], _REAL),
    **dict.fromkeys(["iterations", "operations"], _WHOLE),
    "reason": _TEXT,
    "claimed": "bool",
    **dict.fromkeys(["seconds_spread", "build_seconds", "solve_seconds"], _REAL),
    "samples": _WHOLE,
    "attempts": _TEXT,
    **dict.fromkeys(["arithmetic", "logical", "elementary", "sorting"], _WHOLE),
    **dict.fromkeys(["count_note", "features", "family", "digest"], _TEXT),
    **dict.fromkeys(["snr_db", "tolerance", "timeout"], _REAL),
    **dict.fromkeys(["seed", "memory_mb", "jobs", "threads"], _WHOLE),
    **dict.fromkeys(["executor", "host", "worker", "cpu", "problem_file", "replay"], _TEXT),
    **dict.fromkeys(["language", "inexact"], _TEXT),
    "batch_size": _WHOLE,
}
# A table gets these too if the optimum of any instance is only bracketed.
_BRACKET_COLUMNS = ("best_known", "proved_bound", "loss_at_least", "loss_at_most")


def _bracket_columns(rows: list[dict[str, Any]]) -> dict[str, Any]:
    """A row's bracket is narrowed by all the rows of its problem. One that closes is left out."""
    open_rows, closed = dict[str, list[int]](), set[str | None]()
    for place, row in enumerate(rows):
        if "bracket" in row:
            open_rows.setdefault(row["digest"], []).append(place)
        elif row.get("status") in ("optimal", "suboptimal"):
            closed.add(row.get("digest"))
    figures = np.full((len(_BRACKET_COLUMNS), len(rows)), np.nan)
    for digest in open_rows.keys() - closed:
        places = open_rows[digest]
        best, bound = np.array([rows[place]["bracket"] for place in places], float).T
        bracket = Brackets(best, bound).tightest(maximises=bound[0] > best[0])
        if bracket.is_open:
            objectives = np.array([rows[place]["objective"] for place in places])
            figures[:, places] = np.broadcast_arrays(*bracket, *bracket.losses(objectives))
    return {} if np.isnan(figures).all() else dict(zip(_BRACKET_COLUMNS, figures))


def table_of(rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
    rows = list(rows)
    columns: dict[str, Any] = {}
    for name, dtype in COLUMNS.items():
        values = [row.get(name) for row in rows]
        if dtype == _TEXT:
            columns[name] = pd.Series([value or "" for value in values], dtype=str)
        else:
            columns[name] = pd.Series(values, dtype=dtype)
    return pd.DataFrame(columns | _bracket_columns(rows))
