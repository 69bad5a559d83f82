"""Running every solver at every value, and writing what came of it."""

import math
import os
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.kind import maximises
from gwfbench._evaluation.settings import Settings
from gwfbench._evaluation.workers.pool import WorkerPool
from gwfbench._io.folders import claimed, write_manifest, write_whole
from gwfbench._io.spreadsheet import csv_text
from gwfbench._solvers.spec import SolverLike
from gwfbench._utils.errors import Unsupported
from gwfbench._utils.limits import check_count
from gwfbench._utils.progress import progress_bar
from gwfbench._workflows.sweep.draws import Draws, Piece
from gwfbench._workflows.sweep.players import CODES, Player, Results, player
from gwfbench._workflows.sweep.summary import COLUMNS, row_of
from gwfbench._workflows.sweep.values import Over

PURPOSE = "sweep"
Rows = list[dict[str, Any]]
_MOST_ANSWERS = 10**8


def _players(
    solvers: Sequence[SolverLike], draws: Draws, pool: WorkerPool, settings: Settings
) -> list[Player]:
    names = Counter[str]()
    players = []
    for given in solvers or draws.kind.usual_solvers:
        found = player(given, draws.examples, pool, settings)
        if all(refusals := [found.solver.declaration.refusal(each) for each in draws.examples]):
            if solvers:
                raise Unsupported(f"{found.name} {refusals[0]}")
            continue
        names[found.name] += 1
        found.name += f" ({names[found.name]})" * (names[found.name] > 1)
        players.append(found)
    return players


def _optima(piece: Piece, results: list[Results], reference: Player | None) -> Array:
    """A built-in kind's verdicts give its optimum. A user's needs an answer that is certified."""
    codes, objectives, optima = np.stack([each.figures for each in results], axis=1)
    known = np.where(codes == CODES["optimal"], objectives, np.nan) if reference else optima
    best = np.fmax if maximises(piece[0]) else np.fmin
    optima = best.reduce(np.where(np.isfinite(known), known, np.nan))
    lacking = np.flatnonzero(np.isnan(optima) & np.isfinite(objectives).any(axis=0)).tolist()
    if reference and lacking:
        found = reference.play([piece[index] for index in lacking])
        optima[lacking] = np.where(found.figures[0] == CODES["optimal"], found.figures[1], np.nan)
    return optima


def name_column(over: Over) -> str:
    return f"{over.name} (value)" if over.name in COLUMNS else over.name


def run(
    draws: Draws,
    over: Over,
    solvers: Sequence[SolverLike],
    pool: WorkerPool,
    settings: Settings,
    progress: bool,
) -> Rows:
    players = _players(solvers, draws, pool, settings)
    check_count("the sweep", [draws.count, len(over.shown), len(players)], _MOST_ANSWERS)
    reference = None
    if not draws.kind.channel_fields:
        reference = player(draws.kind.reference_solver, draws.examples, pool, settings)
    parts: list[list[tuple[list[Results], Array]]] = [[] for _ in over.shown]
    with progress_bar(draws.count * len(over.shown), "problem", progress) as bar:
        for start, stop in draws.ranges():
            for own, piece in zip(parts, draws.piece(start, stop)):
                results = [each.play(piece) for each in players]
                own.append((results, _optima(piece, results, reference)))
                bar.update(stop - start)
    rows = []
    for value, own in zip(over.shown, parts):
        results = [Results.joined(each) for each in zip(*(results for results, _ in own))]
        optima = np.concatenate([optima for _, optima in own])
        is_infeasible = np.any([each.figures[0] == CODES["infeasible"] for each in results], axis=0)
        rows += [
            {name_column(over): value} | row_of(each.name, found, optima, is_infeasible)
            for each, found in zip(players, results)
        ]
    return rows


def write(
    out: str | os.PathLike[str], draws: Draws, over: Over, rows: Rows, facts: dict[str, Any]
) -> None:
    # Imported here because matplotlib is slow to load.
    from gwfbench._workflows.sweep.figure import write_figure

    sizes = {each.size for each in draws.examples}
    title = f"{draws.kind}, {draws.description}" + f" of size {min(sizes):,}" * (len(sizes) == 1)
    cells = (
        [None if isinstance(cell, float) and math.isnan(cell) else cell for cell in row.values()]
        for row in rows
    )
    with claimed(out, PURPOSE) as folder:
        write_whole(folder / "sweep.csv", csv_text(rows[0], cells))
        about = {"kind": draws.kind.name, "over": over.label, "draws": draws.count}
        write_manifest(folder, PURPOSE, about | facts)
        write_figure(folder, draws.examples[0], over, rows, title)
