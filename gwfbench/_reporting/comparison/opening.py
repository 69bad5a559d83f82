"""What a report opens with: a few sentences, one table and one chart."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gwfbench._core.drawing.axes import label_of, logarithmic, new_axes
from gwfbench._core.drawing.looks import BLUE, GREEN, RED, is_published
from gwfbench._evaluation.results import WRONG
from gwfbench._reporting.comparison import findings, inexact
from gwfbench._reporting.comparison.charts import Looks, finished
from gwfbench._reporting.comparison.statistics import (
    APPROXIMATE,
    BASELINE,
    INSTANCE,
    paired_ratio,
    speed_up,
    times_of,
)
from gwfbench._reporting.comparison.wording import counted, in_order, three_digits
from gwfbench._reporting.document.blocks import Block, Cell, Charts, Heading, Paragraph, Table
from gwfbench._utils.text_table import listed

_MOST_NAMED = 8


class Standing(NamedTuple):
    """time: over that of the kind's yardstick, on the instances that both got right."""

    taken: int
    wrong: int
    approximate: int
    undecided: int
    time: float

    @property
    def cell(self) -> Cell:
        ratio = "" if np.isnan(self.time) else f"{three_digits(self.time)}×"
        faults = {"wrong": self.wrong, APPROXIMATE: self.approximate, "undecided": self.undecided}
        parts = [f"{count}/{self.taken} {word}" for word, count in faults.items() if count]
        tone = "bad" if self.wrong else "" if parts else "good"
        return Cell(", ".join(filter(None, [ratio, *parts])) or "right", tone=tone)


Standings = dict[str, dict[str, Standing]]


def _standings(rows: pd.DataFrame) -> dict[str, Standing]:
    times, rows = times_of(rows), rows[rows.status != "unsupported"]
    timed = in_order(rows.solver[rows.status == "optimal"])
    yardstick = "exact" if "exact" in timed else findings.winner_of(rows) or next(iter(timed), None)
    return {
        solver: Standing(
            len(own),
            int(own.status.isin(WRONG).sum()),
            int((own.status == APPROXIMATE).sum()),
            int((own.status == "undecided").sum()),
            paired_ratio(times[solver], times[yardstick]).value if yardstick else np.nan,
        )
        for solver, own in rows.groupby("solver")
    }


def _named(solvers: list[str]) -> str:
    if len(solvers) <= _MOST_NAMED:
        return listed(solvers)
    return listed([*solvers[:3], f"{len(solvers) - 3} others"])


def _rightness(table: pd.DataFrame) -> Iterator[str]:
    tried = in_order(table.solver[table.status != "unsupported"])
    wrong = in_order(table.solver[table.status.isin(WRONG)])
    unsure = in_order(table.solver[table.status == "undecided"])
    short = inexact.approximate_solvers(table)
    if right := [solver for solver in tried if solver not in (*wrong, *unsure, *short)]:
        yield f"Right on every instance that they took: {_named(right)}."
    elif tried:
        proved = "certified" if unsure or short else "right"
        yield f"No solver was {proved} on every instance that it took."
    others = {
        "wrong on some": wrong,
        "approximate on some, where they do not aim at the exact optimum": short,
        "undecided on some": unsure,
        "not run, since they handle none of these instances": [
            solver for solver in in_order(table.solver) if solver not in tried
        ],
    }
    if text := "; ".join(f"{words}: {_named(own)}" for words, own in others.items() if own):
        yield f"{text[0].upper()}{text[1:]}."


def _speed(table: pd.DataFrame) -> Iterator[str]:
    kinds = [rows for _, rows in table.groupby("kind") if rows.solver.nunique() > 1]
    winners = [(winner, rows) for rows in kinds if (winner := findings.winner_of(rows))]
    if not winners:
        return
    names = in_order(winner for winner, _ in winners)
    sentence = f"Of the right solvers that took the most instances, {listed(names)} "
    sentence += "is the fastest" if len(names) == 1 else "are the fastest, each in some kind"
    ratios = [
        mean.value
        for winner, rows in winners
        if BASELINE in set(rows.solver) and not winner.startswith(BASELINE)
        if (mean := speed_up(times_of(rows), winner, BASELINE)).instances
    ]
    if ratios:
        span = " to ".join(dict.fromkeys(map(three_digits, (min(ratios), max(ratios)))))
        sentence += f": {span} times as fast as {findings.name_of(BASELINE, table)}"
    yield f"{sentence}."


def sentences(table: pd.DataFrame, unfinished: int) -> list[str]:
    """At most five."""
    instances = counted(len(table[INSTANCE].drop_duplicates()), "instance")
    first = f"We ran {counted(table.solver.nunique(), 'solver')} on {instances}"
    first += f", but the run is unfinished, and lacks {counted(unfinished, 'row')}" * (
        unfinished > 0
    )
    return [f"{first}.", *_rightness(table), *_speed(table), *findings.notes_on_times(table)]


def _chart(standings: Standings, looks: Looks) -> Iterator[Block]:
    points: dict[str, list[tuple[float, float]]] = {}
    styles: dict[str, dict[str, Any]] = {}
    for place, own in enumerate(standings.values()):
        for solver in in_order(name for name in own if own[name].time > 0):
            label, look, shift = label_of(solver), looks[solver], 0.0
            if is_published(solver) and own[solver].wrong:
                label, look, shift = "published, wrong on some", {"color": RED, "marker": "x"}, 0.22
            elif is_published(solver) and own[solver].approximate:
                label, look, shift = "published, approximate", {"color": GREEN, "marker": "v"}, 0.22
            elif is_published(solver):
                label, look, shift = "published, right", {"color": BLUE, "marker": "^"}, -0.22
            points.setdefault(label, []).append((own[solver].time, place + shift))
            styles[label] = look | {"linestyle": "", "markersize": 4.5}
    if len(points) < 2:
        return
    axes = new_axes(
        "Time by kind", "relative time (less is faster)", "", 0.9 + 0.3 * len(standings)
    )
    for label, own_points in points.items():
        axes.plot(*zip(*own_points), label=label, **styles[label])
    axes.set_yticks(range(len(standings)), map(label_of, standings))
    axes.set_ylim(len(standings) - 0.4, -0.6)
    logarithmic(axes, "x")
    yield Charts([finished(axes, "overview", "The times of the table above.")])


def opening(table: pd.DataFrame, unfinished: int, looks: Looks) -> Iterator[Block]:
    standings = {kind: _standings(rows) for kind, rows in table.groupby("kind", sort=False)}
    yield Heading("Findings")
    yield Paragraph(" ".join(sentences(table, unfinished)))
    lines = [
        [solver, *(own[solver].cell if solver in own else "" for own in standings.values())]
        for solver in in_order(name for own in standings.values() for name in own)
    ]
    yardstick = "exact" if "exact" in set(table.solver) else "a kind's best solver"
    caption = (
        f"Time over that of {yardstick}, where both were right, and the answers that were not "
        f"certified to {table.tolerance.max():g}.{inexact.timing_note(table)}"
    )
    if lines:
        yield Table("overview", caption, ["solver", *standings], lines)
    yield from _chart(standings, looks)
