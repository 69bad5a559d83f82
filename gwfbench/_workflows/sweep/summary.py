"""From the stored pieces to a row for each value and solver."""

import numpy as np

from gwfbench._core.kind import maximises
from gwfbench._io.sweep_store import SweepStore
from gwfbench._workflows.averages import CODES, COLUMNS, Averages, Rows
from gwfbench._workflows.sweep.plan import Patience, Plan


def _first_fault(point: Averages, store: SweepStore, series: str) -> str:
    if not point.first_left_out:
        return ""
    draw, code = point.first_left_out
    if code == CODES["skipped"]:
        return f"draw {draw}: it was not run, after too many timeouts or crashes"
    reason = next(facts["fault"] for _, stop, facts in store.facts(series) if stop > draw)
    return f"draw {draw}: {reason}"


def summary_of(plan: Plan, store: SweepStore) -> Rows:
    """The draws are read in a fixed order, so the digits do not depend on how they were run."""
    points = [[Averages() for _ in plan.solvers] for _ in plan.series]
    patience, best = Patience(plan), np.fmax if maximises(plan.example) else np.fmin
    for draws, places in plan.blocks():
        for place in places:
            records = np.array([store.records(series, draws) for series in plan.series[place]])
            for solver, own in enumerate(records):
                # Jobs that ran side by side may have gone further than one process would.
                skipped = own[patience.draws_allowed(place, solver, own["restart_cost"]) :]
                skipped[:] = CODES["skipped"], 0, np.nan, np.nan
            optima = best.reduce(records["optimum"])
            is_infeasible = (records["status"] == CODES["infeasible"]).any(axis=0)
            for point, own in zip(points[place], records):
                point.add(draws, own, optima, is_infeasible)
    name = f"{plan.over.name} (value)" if plan.over.name in COLUMNS else plan.over.name
    return [
        {name: value} | point.row(label, _first_fault(point, store, series))
        for value, own_points, names in zip(plan.over.shown, points, plan.series)
        for label, point, series in zip(plan.labels, own_points, names)
    ]
