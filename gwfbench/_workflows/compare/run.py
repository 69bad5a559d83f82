"""One comparison: plan it, reuse the stored rows, and run the rest."""

import dataclasses
import datetime
import logging
from collections.abc import Sequence
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import Any

from gwfbench._core.kind import kind_of
from gwfbench._evaluation.attempt import UNSETTLED
from gwfbench._evaluation.measure import Figures
from gwfbench._evaluation.workers.pool import Sandbox
from gwfbench._evaluation.workers.reads import state_of
from gwfbench._io import results
from gwfbench._io.folders import write_manifest
from gwfbench._io.results import Row
from gwfbench._utils import machine
from gwfbench._utils.progress import progress_bar
from gwfbench._utils.shell import shortest
from gwfbench._workflows.compare.cluster import run_on_cluster
from gwfbench._workflows.compare.local import compile_ahead, run_locally
from gwfbench._workflows.compare.plan import Task


def resume(
    folder: Path, tasks: Sequence[Task], facts: dict[str, Any], *, force: bool
) -> dict[str, Row]:
    """Record the plan, and return the stored rows that still stand."""
    stored, state = results.read_rows(folder), cache(state_of)
    found = [task for task in tasks if task.key in stored]
    rows = {
        t.key: stored[t.key] for t in found if not force and t.is_settled_by(stored[t.key], state)
    }
    kinds = dict.fromkeys(kind_of(task.instance.problem) for task in tasks)
    facts = {
        "date": datetime.date.today().isoformat(),
        **facts,
        "kinds": {kind.name: kind.summary for kind in kinds},
        "settings": dataclasses.asdict(tasks[0].settings),
        **machine.description(),
        "rows": [task.key for task in tasks],
    }
    if withdrawn := results.withdrawing(folder, (t.key for t in found if t.key not in rows)):
        facts["withdrawn"] = withdrawn
    write_manifest(folder, results.PURPOSE, facts)
    if rows:
        logging.getLogger("gwfbench").info("%d of %d rows are already done", len(rows), len(tasks))
    return rows


def _row(task: Task, figures: Figures, folder: Path | None) -> Row:
    settings = task.settings
    row = {"key": task.key, **task.instance.columns(), "solver": task.solver.name, **figures}
    row["language"] = task.solver.declaration.language
    row |= {name: getattr(settings, name) for name in ("tolerance", "timeout", "memory_mb")}
    if folder is None:
        return row
    row["reads"] = {shortest(path): state for path, state in row.get("reads", {}).items()}
    if row["status"] in UNSETTLED and (name := results.keep_problem(folder, task.instance.problem)):
        kind = kind_of(task.instance.problem)
        replay = task.solver.replay(str(folder / name), kind, settings, row["status"])
        row |= {"problem_file": name, "replay": replay}
    results.append_row(folder, row)
    return row


def run(
    tasks: Sequence[Task],
    sandbox: Sandbox,
    done: dict[str, Row],
    *,
    folder: Path | None,
    jobs: int,
    scheduler: str | None,
    progress: bool,
) -> list[Row]:
    rows = dict(done)
    pending = []
    for task in (task for task in tasks if task.key not in rows):
        if refusal := task.solver.declaration.refusal(task.instance.problem):
            rows[task.key] = _row(task, {"status": "unsupported", "reason": refusal}, folder)
        else:
            pending.append(task)
    if pending:
        if scheduler:
            finished = run_on_cluster(pending, scheduler)
        else:
            compile_ahead(pending)
            finished = run_locally(pending, jobs, sandbox)
        with closing(finished), progress_bar(len(pending), "row", progress) as bar:
            for task, figures in finished:
                rows[task.key] = _row(task, figures, folder)
                bar.update()
    return [rows[task.key] for task in tasks]
