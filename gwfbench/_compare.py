import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gwfbench._errors import InvalidProblem, naming
from gwfbench._files.problem_json import from_dict, read_problems
from gwfbench._folders import check_claimable, claimed
from gwfbench._protocol.problem import Problem
from gwfbench._runner import store
from gwfbench._runner.instances import Instance
from gwfbench._runner.plan import check_names, plan
from gwfbench._runner.run import resume, run
from gwfbench._runner.sandbox import Sandbox
from gwfbench._runner.settings import Settings, check_whole
from gwfbench._runner.suite import read_suite
from gwfbench._runner.table import table_of
from gwfbench._solve import require_problem
from gwfbench._solvers import SolverLike

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]


def compare(
    problems: Problem | PathLike | Iterable[Any] | Mapping[str, Problem] | None = None,
    solvers: SolverLike | Iterable[SolverLike] | None = None,
    *,
    suite: PathLike | None = None,
    out: PathLike | None = None,
    seed: int = 0,
    tolerance: float = Settings.tolerance,
    timeout: float = Settings.timeout,
    memory_mb: int = Settings.memory_mb,
    repeats: int = Settings.repeats,
    count_operations: bool = True,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    force: bool = False,
) -> "pd.DataFrame":
    """Run solvers on problems, in worker processes, and return a row for each pair.

    problems: problems or JSON files, or a dict of problems by name.
    solvers: names, "FILE.py:FUNCTION" or functions. By default, all that handle each kind.
    suite: a suite's name or TOML file; "quick" if there are no problems. `seed` shifts its seeds.
    out: a folder for the results and the report. A run resumes from what it holds.
    force: run every row again, even those that are stored and seem to stand.
    timeout, memory_mb: the limits on each call of a solver.
    jobs, scheduler: how many local workers, or the address of a Dask scheduler.
    """
    settings = Settings(
        tolerance=tolerance,
        timeout=timeout,
        memory_mb=memory_mb,
        repeats=repeats,
        count_operations=count_operations,
    )
    suite = "quick" if problems is None and suite is None else suite
    instances = _instances(problems) + (read_suite(suite, seed) if suite else [])
    listed: Any = [solvers] if isinstance(solvers, str) or callable(solvers) else solvers or []
    facts = {"suite": Path(suite).name if suite else None, "seed": seed}
    options: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler, "progress": progress}
    return compare_instances(instances, list(listed), settings, facts, out, force=force, **options)


def _instances(problems: Any) -> list[Instance]:
    if problems is None:
        return []
    if isinstance(problems, Mapping) and not isinstance(problems.get("kind"), str):
        for problem in problems.values():
            require_problem(problem)
        return [Instance(str(name), problem) for name, problem in problems.items()]
    if isinstance(problems, str | Mapping) or not isinstance(problems, Iterable):
        problems = [problems]
    instances = []
    for index, given in enumerate(problems):
        if isinstance(given, str | os.PathLike):
            with naming(given):
                instances += [Instance(*named) for named in read_problems(Path(given))]
        else:
            problem = from_dict(given) if isinstance(given, Mapping) else given
            require_problem(problem)
            instances.append(Instance(f"{problem.kind}[{index}]", problem))
    return instances


def compare_instances(
    instances: Sequence[Instance],
    solvers: Sequence[SolverLike],
    settings: Settings,
    facts: dict[str, Any],
    out: PathLike | None,
    *,
    force: bool,
    **options: Any,
) -> "pd.DataFrame":
    check_whole("jobs", options["jobs"], 1)
    if options["scheduler"] and options["jobs"] != 1:
        raise InvalidProblem("give jobs or a scheduler, not both: the cluster sets its own size")
    check_names(instances, solvers)
    if out is not None:
        check_claimable(Path(out), store.PURPOSE)
    with Sandbox() as sandbox:
        tasks = plan(instances, solvers, settings, sandbox)
        if not tasks:
            raise InvalidProblem("there is nothing to run: no instance has a solver")
        if out is None:
            return table_of(run(tasks, sandbox, {}, folder=None, **options))
        with claimed(out, store.PURPOSE) as folder:
            done = resume(folder, tasks, facts, force=force)
            rows = run(tasks, sandbox, done, folder=folder, **options)
            sandbox.close()
            # Imported here because matplotlib is slow to load.
            from gwfbench._report import write_report

            write_report(store.read_run(folder))
    return table_of(rows)
