"""Monte Carlo over one setting or field, with every answer certified."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gwfbench._core.batch import Batch
from gwfbench._core.problem import Problem
from gwfbench._evaluation.kind_calls import KindCalls
from gwfbench._evaluation.settings import Settings, check_whole
from gwfbench._evaluation.solve import require_problem
from gwfbench._evaluation.workers.pool import WorkerPool
from gwfbench._io.folders import check_claimable
from gwfbench._io.stack import Stack
from gwfbench._kinds.registry import KindLike
from gwfbench._solvers.spec import SolverLike
from gwfbench._utils.errors import InvalidProblem
from gwfbench._utils.limits import MOST_PROBLEMS
from gwfbench._workflows.compare.plan import check_names
from gwfbench._workflows.sweep.draws import generated, stored
from gwfbench._workflows.sweep.run import PURPOSE, Rows, run, write
from gwfbench._workflows.sweep.values import Over, over_from

if TYPE_CHECKING:
    import pandas as pd


def sweep(
    problems: Batch | Problem | Iterable[Problem] | None = None,
    solvers: SolverLike | Iterable[SolverLike] | None = None,
    *,
    over: str | Mapping[str, Iterable[Any]],
    kind: KindLike | None = None,
    draws: int | None = None,
    generator: str | None = None,
    features: str | Iterable[str] = (),
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    tolerance: float = Settings.tolerance,
    timeout: float = Settings.timeout,
    memory_mb: int = Settings.memory_mb,
    progress: bool = False,
    **given: Any,
) -> "pd.DataFrame":
    """Each solver's mean objective at each value, with a row for each pair: see docs/sweeps.md.

    problems: a batch or some problems. Without them, `draws` come from the `generator` of `kind`.
    solvers: as for `compare`. By default, `exact` and `equal`.
    over: a generator setting or a field, as in {"snr_db": [0, 10]} or "budget=1:1:10".
    out: a folder for sweep.csv and the figure.
    given: other settings and fields, as in size=64 or peaks=2.
    """
    import pandas as pd

    settings = Settings(tolerance=tolerance, timeout=timeout, memory_mb=memory_mb)
    listed: Any = [solvers] if isinstance(solvers, str) or callable(solvers) else solvers or []
    if problems is not None and not isinstance(problems, Batch):
        is_several = isinstance(problems, Iterable) and not isinstance(problems, str)
        problems = list(problems) if is_several else [problems]  # type: ignore[arg-type, list-item]
        if not problems:
            raise InvalidProblem("there are no problems to sweep over")
        for problem in problems:
            require_problem(problem)
    source = {"kind": kind, "generator": generator, "features": features, "seed": seed}
    with WorkerPool() as pool:
        options = pool, KindCalls(pool, settings), settings, out, progress
        return pd.DataFrame(
            swept(problems, list(listed), over_from(over), draws, source, given, *options)
        )


def swept(
    problems: Stack | Batch | Sequence[Problem] | None,
    solvers: Sequence[SolverLike],
    over: Over,
    count: int | None,
    source: Mapping[str, Any],
    given: Mapping[str, Any],
    pool: WorkerPool,
    calls: KindCalls,
    settings: Settings,
    out: str | os.PathLike[str] | None,
    progress: bool,
) -> Rows:
    """`source` holds the kind, the generator, its features and the seed."""
    check_whole("draws", 1 if count is None else count, 1, MOST_PROBLEMS)
    check_whole("seed", source["seed"], 0)
    check_names([], solvers)
    if over.name in given:
        raise InvalidProblem(f"{over.name} is swept over, so it cannot be given too")
    if over.name in ("gains", "channels"):
        raise InvalidProblem(f"{over.name} are what is averaged over: sweep snr_db or the budget")
    if out is not None:
        check_claimable(Path(out), PURPOSE)
    if problems is None:
        kind = calls.kind(source["kind"] or "max_rate")
        count = count or kind.usual_draws
        drawing = source["seed"], source["generator"], source["features"]
        draws = generated(kind, over, count, *drawing, given, calls)
    else:
        for name in filter(source.get, ("generator", "features", "seed")):
            raise InvalidProblem(f"{name} applies to random draws, and these problems are given")
        draws = stored(problems, over, count, given, calls)
    rows = run(draws, over, solvers, pool, settings, progress)
    if out is not None:
        told = {**source, **given, "tolerance": settings.tolerance}
        facts = {name: v for name, v in told.items() if isinstance(v, str | int | float)}
        write(
            out,
            draws,
            over,
            rows,
            {"given": {name: str(v) for name, v in facts.items() if name != "kind"}},
        )
    return rows
