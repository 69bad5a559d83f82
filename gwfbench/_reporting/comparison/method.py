"""The closing section: how the figures were made, and where."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from gwfbench._reporting.comparison import tables
from gwfbench._reporting.document.blocks import Block, Bullets, Heading, Table

_METHOD = [
    "Every answer is judged by its constraints and a Lagrangian dual bound, never by the solver's "
    "word. The gap is |bound - objective| / |bound|. An answer is optimal when its gap and its "
    "worst relative violation are both within the tolerance. A solver claims success when it "
    "returns an answer and does not flag it as unconverged or inaccurate.",
    "A time is that of the solver's function alone, in a warm worker process, after one untimed "
    "call. It is the median of the samples. A sample loops over short calls for 2 ms, and sampling "
    "stops after about a second. For cvxpy it covers building the model and every retry. "
    "For clarabel-dpp, the untimed call has compiled the model.",
    "A speed-up is the geometric mean of time ratios over instances, with Student's 95% interval "
    "on their logarithms. Where failures are charged, a row that is not certified counts as the "
    "time limit, for either solver. Unsupported and infeasible instances are left out. The opening "
    "findings use the instances that both solvers got right.",
    "An exponent is the least-squares slope of the log median on the log size. For time, it uses "
    "only the sizes that take at least 5 times as long as the quickest, so that it does not "
    "measure the fixed cost of a call. With fewer than two of those, there is none.",
    "Operations are counted by running the solver's own source on counting numbers: arithmetic, "
    "comparisons and elementary functions. Sorting is counted apart. Index arithmetic, "
    "eigen-decompositions and the NumPy code around a compiled kernel are left out.",
]


def origin_rows(facts: dict[str, Any]) -> dict[str, str]:
    return {
        "date": facts.get("date", ""),
        "seed": str(facts.get("seed", "")),
        "commit": facts.get("commit", ""),
        "versions": ", ".join(f"{name} {v}" for name, v in facts.get("versions", {}).items()),
        "CPU": f"{facts.get('cpu')}, {facts.get('cores')} cores, {facts.get('system')}",
    }


def _run_rows(facts: dict[str, Any]) -> dict[str, str]:
    inputs = [f"suite {facts['suite']}"] if facts.get("suite") else []
    settings = facts["settings"]
    return {
        "instances": ", ".join([*inputs, *facts.get("files", [])]) or "given from Python",
        "tolerance": f"{settings['tolerance']:g}",
        "limits": f"{settings['timeout']:g} s and {settings['memory_mb']:,} MB a call",
        "samples": f"up to {settings['repeats']}",
        **origin_rows(facts),
    }


def method(table: pd.DataFrame, facts: dict[str, Any]) -> Iterator[Block]:
    yield Heading("Method")
    yield Bullets(_METHOD)
    yield from tables.uncounted(table)
    timed = table[table.seconds.notna()]
    columns = ["executor", "host", "cpu", "jobs", "threads"]
    places = timed.groupby(columns, sort=False, dropna=False).size()
    lines = [[*map(str, place), int(count)] for place, count in places.items()]
    if lines:
        yield Table("places", "Where the rows were timed.", [*columns, "rows"], lines)
    runs = [_run_rows(part) for part in facts.get("merged", [facts])]
    header = ["", *(f"run {number}" for number in range(1, len(runs) + 1))]
    rows = [[name, *(run[name] for run in runs)] for name in runs[0]]
    yield Table(
        "runs", "Settings and versions.", header if runs[1:] else ["setting", "value"], rows
    )
