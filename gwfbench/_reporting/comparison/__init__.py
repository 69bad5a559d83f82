"""The comparison report, made from stored rows alone."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from gwfbench._core.drawing.figures import styled
from gwfbench._core.drawing.looks import looks_of
from gwfbench._io.results import Run
from gwfbench._io.results_table import table_of
from gwfbench._io.spreadsheet import csv_text
from gwfbench._kinds.registry import KINDS
from gwfbench._reporting.comparison import charts, findings, inexact, tables
from gwfbench._reporting.comparison.merge import change_sentences
from gwfbench._reporting.comparison.method import method
from gwfbench._reporting.comparison.opening import opening
from gwfbench._reporting.document import write_document
from gwfbench._reporting.document.blocks import Block, Bullets, Charts, Heading, Paragraph, Table


def write_report(run: Run) -> None:
    table = table_of(run.rows)
    cells = table.astype(object).where(table.notna(), None).itertuples(index=False)
    results = {run.folder / "results.csv": csv_text(table.columns, cells)}
    table["trace"] = pd.Series([row.get("trace", []) for row in run.rows], dtype=object)
    place = {kind: index for index, kind in enumerate(KINDS)}
    table = table.sort_values("kind", key=lambda kinds: kinds.map(place), kind="stable")
    table = inexact.marked(table)
    with styled():
        write_document(
            run.folder, "Water-filling solvers compared", list(_blocks(table, run.facts)), results
        )


def _blocks(table: pd.DataFrame, facts: dict[str, Any]) -> Iterator[Block]:
    looks = looks_of(table.solver)
    yield from opening(table, len(facts["rows"]) - len(table), looks)
    if "changes" in facts:
        yield from _changes(facts["changes"])
    for kind, rows in table.groupby("kind", sort=False):
        yield Heading(kind)
        yield Paragraph(KINDS[kind].summary if kind in KINDS else _summary_of(kind, facts))
        yield Bullets([*findings.rightness(rows), *findings.speed(rows)])
        yield from (made for make in tables.TABLES for made in make(kind, rows))
        yield Charts([chart for draw in charts.CHARTS for chart in draw(kind, rows, looks)])
        yield from (made for make in tables.DETAILS for made in make(kind, rows))
    for failures in tables.failures(table):
        yield from (Heading("Failures"), failures)
    yield from method(table, facts)


def _summary_of(kind: str, facts: dict[str, Any]) -> str:
    """A user's kind is never loaded to make a report."""
    stored = (run.get("kinds", {}).get(kind) for run in facts.get("merged", [facts]))
    return str(next(filter(None, stored), ""))


def _changes(changes: dict[str, Any]) -> Iterator[Block]:
    yield from (Heading("What changed"), Bullets(list(change_sentences(changes))))
    if changes["statuses"]:
        header = ["instance", "solver", "before", "after"]
        yield Table("changed-statuses", "Rows whose status changed.", header, changes["statuses"])
    lines = [
        [kind, solver, time[3], *map(tables.figure, [*time[:3], operations[0]])]
        for kind, solver, time, operations in changes["costs"]
    ]
    header = ["kind", "solver", "rows", "time", "95% from", "95% to", "operations"]
    if lines:
        caption = "After / before, as geometric means over the rows that both runs got right."
        yield Table("changed-costs", caption, header, lines)
