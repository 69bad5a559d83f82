import dataclasses
from pathlib import Path
from typing import Any

import click

from gwfbench._cli.options import FILE_EPILOG, file_options, limit_options, reading_from
from gwfbench._compare import compare_instances
from gwfbench._errors import InvalidProblem
from gwfbench._files.inputs import flag, read_input
from gwfbench._files.sources import Reading
from gwfbench._runner.attempt import RIGHT
from gwfbench._runner.instances import Instance
from gwfbench._runner.settings import Settings
from gwfbench._runner.suite import read_suite
from gwfbench._solvers import as_names, declare


@click.command("compare", epilog=FILE_EPILOG)
@click.argument("files", nargs=-1)
@click.option("--suite", help="A built-in suite, or a TOML file.  [default without FILES: quick]")
@click.option(
    "--solver",
    "solvers",
    multiple=True,
    help="A name, or FILE.py:FUNCTION. Repeat it for more.  [default: all that apply]",
)
@click.option("--out", default="gwfbench-results", show_default=True, help="The results folder.")
@click.option("--features", help="Keep the suite's instances that need no other features.")
@click.option("--seed", default=0, help="Added to each seed of the suite.")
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
    no_count: bool,
    force: bool,
    jobs: int,
    scheduler: str | None,
    **options: Any,
) -> int:
    """Run solvers on FILES or on a suite, and write results.csv, report.html and report.md.

    The same command resumes an interrupted run.
    """
    reading = reading_from(options)
    settings = Settings(count_operations=not no_count, **options)
    instances = [Instance(*named) for file in files for named in read_input(file, reading)]
    suite = suite or (None if files else "quick")
    if not files:
        _refuse_file_options(reading)
    if suite:
        instances += _selected(read_suite(suite, seed), reading, features)
    names = [
        name for given in solvers for name in ([given] if ".py:" in given else as_names(given))
    ]
    facts = {
        "suite": suite and Path(suite).name,
        "files": [Path(f).name for f in files],
        "seed": seed,
    }
    where: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler}
    table = compare_instances(
        instances, names, settings, facts, out, force=force, progress=True, **where
    )
    from gwfbench._report.terminal import summary

    click.echo(summary(table))
    click.echo(f"report: {Path(out) / 'report.html'}", err=True)
    return int(not table.status[table.solver == "exact"].isin(RIGHT).all())


def _refuse_file_options(reading: Reading) -> None:
    unset = dataclasses.asdict(Reading(kind=reading.kind, limit=reading.limit))
    changed = [name for name, value in dataclasses.asdict(reading).items() if value != unset[name]]
    for name in [*reading.fields, *changed]:
        raise InvalidProblem(f"{flag(name)} applies to a file, and none was given")


def _selected(instances: list[Instance], reading: Reading, features: str | None) -> list[Instance]:
    wanted = declare(reading.kind, features)
    kept = [instance for instance in instances if not wanted.refusal(instance.problem)]
    if not kept:
        raise InvalidProblem("the suite has no instance of that kind within those features")
    return kept[: reading.limit]
