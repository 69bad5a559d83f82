"""Rows as the results table."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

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


def table_of(rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
    rows = list(rows)
    columns: dict[str, Any] = {}
    for name, dtype in COLUMNS.items():
        values = [row.get(name) for row in rows]
        if dtype == _TEXT:
            columns[name] = pd.Series([value or "" for value in values], dtype=str)
        else:
            columns[name] = pd.Series(values, dtype=dtype)
    return pd.DataFrame(columns)
