"""Monte Carlo over one setting or field, with every answer certified. See docs/sweeps.md.

`plan` lists the work, `run` stores each finished piece, and `summary` reads the table from them.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gwfbench._core.batch import Batch
from gwfbench._core.kind import Kind, kind_of
from gwfbench._core.problem import Problem
from gwfbench._evaluation.executors import Executor
from gwfbench._evaluation.kind_calls import KindCalls
from gwfbench._evaluation.settings import Settings, check_whole
from gwfbench._evaluation.workers.pool import WorkerPool
from gwfbench._io.folders import check_claimable, claimed, manifest_file
from gwfbench._io.stack import Stack
from gwfbench._io.sweep_store import sweep_store
from gwfbench._io.writing import Outputs, write_files
from gwfbench._kinds.registry import DEFAULT_KIND, KindLike
from gwfbench._solvers.spec import SolverLike, spec_of
from gwfbench._utils.errors import InvalidProblem
from gwfbench._utils.limits import MOST_PROBLEMS
from gwfbench._workflows.averages import Rows, csv_of, warn_of_brackets
from gwfbench._workflows.given import as_problems
from gwfbench._workflows.sweep.draws import Draws, generated_draws, given_draws
from gwfbench._workflows.sweep.plan import Plan, plan_of
from gwfbench._workflows.sweep.run import run
from gwfbench._workflows.sweep.summary import distribution_files, summary_of
from gwfbench._workflows.sweep.values import Over, over_from

if TYPE_CHECKING:
    import pandas as pd

_PURPOSE = "sweep"
_MOST_DISTRIBUTIONS = 25
_OUTPUTS = ("sweep.csv", "sweep.png", "sweep.pdf", "sweep.svg")


@dataclass(frozen=True, kw_only=True)
class Request:
    """A sweep as the user asked for it.

    source: the generator, its features and the seed.
    given: the settings and fields that are held fixed.
    cdf: also draw the distributions at each value.
    """

    problems: Stack | Batch | Sequence[Problem] | None
    kind: Kind
    over: Over
    count: int | None
    source: Mapping[str, Any]
    given: Mapping[str, Any]
    solvers: Sequence[SolverLike]
    labels: Sequence[str]
    out: Path | None
    executor: Executor
    force: bool
    progress: bool
    cdf: bool = False


def sweep(
    problems: Batch | Problem | Iterable[Problem] | None = None,
    solvers: SolverLike | Iterable[SolverLike] | Mapping[str, SolverLike] | None = None,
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
    solvers: as for `compare`, or a dict of them by label. By default, `exact` and `equal`.
    over: a generator setting or a field, as in {"snr_db": [0, 10]} or "budget=1:1:10".
    out: a folder for sweep.csv and the figure. A sweep resumes from what the folder holds.
    given: other settings and fields, as in size=64 or peaks=2. It also takes `jobs`, `scheduler`
        and `force`, which work as in `compare` unless the kind has a field of that name.
        With cdf=True, `out` also gets a figure of the distributions at each value.
    """
    import pandas as pd

    settings = Settings(tolerance=tolerance, timeout=timeout, memory_mb=memory_mb)
    listed: Any = [solvers] if isinstance(solvers, str) or callable(solvers) else solvers or []
    own = as_problems(problems)
    with WorkerPool() as pool:
        calls = KindCalls(pool, settings)
        found = calls.kind(kind or DEFAULT_KIND) if own is None else kind_of(own[0])
        names = given.keys() & {"jobs", "scheduler", "force", "cdf"} - found.specs.keys()
        options = {name: given.pop(name) for name in names}
        request = Request(
            problems=own,
            kind=found,
            over=over_from(over),
            count=draws,
            source={"generator": generator, "features": features, "seed": seed},
            given=given,
            solvers=list(listed.values() if isinstance(listed, Mapping) else listed),
            labels=list(map(str, listed)) if isinstance(listed, Mapping) else [],
            out=None if out is None else Path(out),
            executor=Executor(options.get("jobs", 1), options.get("scheduler")),
            force=options.get("force", False),
            progress=progress,
            cdf=options.get("cdf", False),
        )
        _, rows = run_sweep(request, calls)
    warn_of_brackets(rows)
    return pd.DataFrame(rows)


def run_sweep(request: Request, calls: KindCalls) -> tuple[Plan, Rows]:
    _check(request)
    out, draws = request.out, _draws(request, calls)
    plan = plan_of(draws, request.over, request.solvers, request.labels, calls)
    calls = replace(calls, settings=replace(calls.settings, tracks_reads=out is not None))
    with claimed(out, _PURPOSE) if out else nullcontext(), sweep_store(out) as store:
        with Outputs() as outputs:
            for path in (out / name for name in _OUTPUTS) if out else ():
                outputs.reserve(path)
        run(plan, store, calls, request.executor, request.force, request.progress)
        rows = summary_of(plan, store)
        if out:
            files = _files(out, plan, rows, request, calls.settings)
            if request.cdf:
                files |= {out / name: each for name, each in distribution_files(plan, store)}
            write_files(files)
    return plan, rows


def _check(request: Request) -> None:
    check_whole("draws", 1 if request.count is None else request.count, 1, MOST_PROBLEMS)
    check_whole("seed", request.source["seed"], 0)
    for name in (each for each in request.solvers if isinstance(each, str)):
        spec_of(name)
    if request.labels and len(request.labels) != len(request.solvers):
        raise InvalidProblem(
            f"there are {len(request.labels)} labels for {len(request.solvers)} named solvers: "
            "give one --label for each --solver, in the same order"
        )
    if (name := request.over.name) in request.given:
        raise InvalidProblem(f"{name} is swept over, so it cannot be given too")
    if name in request.kind.channel_fields:
        raise InvalidProblem(f"{name} are what is averaged over: sweep snr_db or another field")
    if request.cdf and not (request.out and len(request.over.shown) <= _MOST_DISTRIBUTIONS):
        raise InvalidProblem(
            f"the distribution figures need an output folder, and at most {_MOST_DISTRIBUTIONS} "
            "values, since each value gets a figure"
        )
    if request.out:
        check_claimable(request.out, _PURPOSE)


def _draws(request: Request, calls: KindCalls) -> Draws:
    if request.problems is None:
        count = request.count or request.kind.usual_draws
        return generated_draws(
            request.kind, request.over, count, request.source, request.given, calls
        )
    if names := [name for name, value in request.source.items() if value]:
        raise InvalidProblem(f"{names[0]} applies to random draws, and these problems are given")
    return given_draws(request.problems, request.over, request.count, request.given)


def _files(
    folder: Path, plan: Plan, rows: Rows, request: Request, settings: Settings
) -> dict[Path, str | bytes]:
    # Imported here because matplotlib is slow to load.
    from gwfbench._workflows.sweep.figure import figure_files

    told = {**request.source, **request.given, "tolerance": settings.tolerance}
    facts = {
        "kind": request.kind.name,
        "over": plan.over.label,
        "draws": len(plan.draws.numbers),
        "given": {name: str(v) for name, v in told.items() if isinstance(v, str | int | float)},
        "solvers": dict(zip(plan.labels, (solver.name for solver in plan.solvers))),
    }
    files = manifest_file(folder, _PURPOSE, facts) | {folder / "sweep.csv": csv_of(rows)}
    return files | {folder / name: content for name, content in figure_files(plan, rows).items()}
