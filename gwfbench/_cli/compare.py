from pathlib import Path
from typing import Any

import click

from gwfbench._cli.options import (
    FILE_EPILOG,
    CommandWithFields,
    file_options,
    limit_options,
    reading_from,
    refuse_file_options,
)
from gwfbench._evaluation.executors import Executor
from gwfbench._evaluation.kind_calls import KindCalls
from gwfbench._evaluation.results import RIGHT
from gwfbench._evaluation.settings import Settings
from gwfbench._evaluation.workers.pool import WorkerPool
from gwfbench._io.inputs import read_input
from gwfbench._solvers.spec import as_solver_names
from gwfbench._workflows.compare import check_size, compare_instances, suite_instances
from gwfbench._workflows.compare.instances import Instance


@click.command("compare", cls=CommandWithFields, epilog=FILE_EPILOG)
@click.argument("files", nargs=-1)
@click.option("--suite", help="A built-in suite, or a TOML file.  [default without FILES: quick]")
@click.option(
    "--solver",
    "solvers",
    multiple=True,
    help="A name, FILE.py:FUNCTION, FILE.m or FILE:CALL. Repeatable.  [default: all that apply]",
)
@click.option("--out", default="gwfbench-results", show_default=True, help="The results folder.")
@click.option("--features", help="Keep the suite's instances that need no other features.")
@click.option("--seed", default=0, help="Added to each seed of the suite.")
@click.option("--size", type=int, help="Give every instance this many channels.")
@click.option("--repeats", default=Settings.repeats, show_default=True, help="Timing samples.")
@click.option("--no-count", is_flag=True, help="Do not count operations.")
@click.option("--force", is_flag=True, help="Run every row again, even those that are stored.")
@click.option("--jobs", "-j", default=1, show_default=True, help="Local worker processes.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler.")
@limit_options(timeout=Settings.timeout)
@file_options
def command(
    files: tuple[str, ...],
    suite: str | None,
    solvers: tuple[str, ...],
    out: str,
    features: str | None,
    seed: int,
    size: int | None,
    no_count: bool,
    force: bool,
    jobs: int,
    scheduler: str | None,
    **options: Any,
) -> int:
    """Run solvers on FILES or on a suite, and write results.csv, report.html and report.md.

    The same command resumes an interrupted run.
    """
    limits = {name: options.pop(name) for name in ("tolerance", "timeout", "memory_mb", "repeats")}
    settings = Settings(count_operations=not no_count, **limits)
    names = [name for given in solvers for name in as_solver_names(given)]
    with WorkerPool() as pool:
        calls = KindCalls(pool, settings)
        if (
            size is not None
            and files
            and options["kind"]
            and "size" in calls.kind(options["kind"]).specs
        ):
            # A user's kind may have a field of this name, which its files need not hold.
            options["field"] += (f"size={size}",)
        reading = reading_from(options, calls)
        given = [Instance(*named) for file in files for named in read_input(file, reading)]
        check_size(given, size)
        if not files:
            refuse_file_options(reading)
        kind = None if reading.kind is None else calls.kind(reading.kind)
        used, more = suite_instances(suite, kind, features, seed, size, calls, alone=not files)
        facts = {
            "suite": used and Path(used).name,
            "files": [Path(f).name for f in files],
            "seed": seed,
        }
        executor, more = Executor(jobs, scheduler), more[: reading.limit]
        table = compare_instances(given, more, names, calls, executor, facts, out, force, True)
    from gwfbench._reporting.comparison.terminal import summary

    click.echo(summary(table))
    click.echo(f"report: {Path(out) / 'report.html'}", err=True)
    verdicts = set(table.status) & {"optimal", "suboptimal", "violates", "undecided"}
    exact_is_right = table.status[table.solver == "exact"].isin([*RIGHT, "unsupported"]).all()
    return int(verdicts == {"undecided"} or not exact_is_right)
