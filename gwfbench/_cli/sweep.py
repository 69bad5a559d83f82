import dataclasses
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
from gwfbench._core.kind import Kind
from gwfbench._evaluation.kind_calls import KindCalls
from gwfbench._evaluation.settings import Settings
from gwfbench._evaluation.workers.pool import WorkerPool
from gwfbench._io.inputs import flagged_fields, open_input
from gwfbench._io.reading import Reading
from gwfbench._io.stack import Stack
from gwfbench._kinds.registry import KINDS
from gwfbench._solvers.spec import as_solver_names
from gwfbench._utils.errors import InvalidProblem, naming
from gwfbench._utils.text_table import printable, text_table
from gwfbench._workflows.sweep import swept
from gwfbench._workflows.sweep.draws import is_setting
from gwfbench._workflows.sweep.run import Rows
from gwfbench._workflows.sweep.summary import left_out
from gwfbench._workflows.sweep.values import Over, over_from


@click.command("sweep", cls=CommandWithFields, epilog=FILE_EPILOG)
@click.argument("file", required=False)
@click.option(
    "--over",
    required=True,
    metavar="NAME=VALUES",
    help="A generator setting or a field, and a list or start:step:stop, as in snr_db=-10:5:30.",
)
@click.option(
    "--solver",
    "solvers",
    multiple=True,
    help="A name, FILE.py:FUNCTION, FILE.m or FILE:CALL. Repeatable.  [default: exact and equal]",
)
@click.option(
    "--draws", type=int, help="How many.  [default: 1,000; 100 of your own kind; a whole file]"
)
@click.option("--size", type=int, help="The channels of a draw.  [default: 16]")
@click.option("--generator", help="Where the draws come from.  [default: rayleigh]")
@click.option("--features", default="", help="What the draws use, as in weights,peaks.")
@click.option("--set", "sets", multiple=True, metavar="NAME=VALUE", help="A generator setting.")
@click.option("--seed", default=0, help="Another seed gives other draws.")
@click.option("--out", default="gwfbench-sweep", show_default=True, help="The results folder.")
@limit_options(timeout=Settings.timeout)
@file_options
def command(
    file: str | None,
    over: str,
    solvers: tuple[str, ...],
    draws: int | None,
    size: int | None,
    sets: tuple[str, ...],
    out: str,
    **options: Any,
) -> int:
    """Average each solver's objective over random draws, or over the problems in FILE.

    Writes sweep.csv, and a figure of the means and of each solver's loss against the optimum.
    """
    settings = Settings(**{n: options.pop(n) for n in ("tolerance", "timeout", "memory_mb")})
    source = {name: options.pop(name) for name in ("generator", "features", "seed")}
    names = [name for given in solvers for name in as_solver_names(given)]
    values, given = over_from(over), dict(map(_setting, sets))
    given |= {} if size is None else {"size": size}
    with WorkerPool() as pool:
        reading = reading_from(options, calls := KindCalls(pool, settings))
        if values.name in reading.fields:
            raise InvalidProblem(f"{values.name} is swept over, so it cannot be a flag too")
        problems: Any = None
        if file is None:
            refuse_file_options(dataclasses.replace(reading, fields={}))
            reading = dataclasses.replace(reading, kind=calls.kind(reading.kind or "max_rate"))
            fields = flagged_fields(_with_first(values, reading))
            given |= {name: value for name, value in fields.items() if name != values.name}
        else:
            problems = _problems_in(file, _with_first(values, reading))
        count = reading.limit if draws is None else draws
        source["kind"], where = reading.kind, (pool, calls, settings, out, True)
        rows = swept(problems, names, values, count, source, given, *where)
    click.echo(_summary(rows))
    for sentence in left_out(rows):
        click.echo(printable(sentence), err=True)
    click.echo(f"figure: {Path(out) / 'sweep.pdf'}", err=True)
    exact_is_wrong = any(
        row["solver"] == "exact" and row["optimal"] + row["infeasible"] < row["draws"]
        for row in rows
    )
    counted = {row["solver"] for row in rows if row["counted"]}
    return int(exact_is_wrong or counted != {row["solver"] for row in rows})


def _setting(text: str) -> tuple[str, Any]:
    if not text.partition("=")[2] or len((found := over_from(text)).shown) > 1 or found.unit:
        raise InvalidProblem(f"--set is {text!r}: write NAME=VALUE, as in rx=4")
    return found.name, found.shown[0]


def _with_first(over: Over, reading: Reading) -> Reading:
    """A field's first value is read as a flag, so that its unit is checked like any other."""
    kinds = [reading.kind] if isinstance(reading.kind, Kind) else list(KINDS.values())
    if any(over.name in kind.specs and not is_setting(over.name, kind) for kind in kinds):
        return dataclasses.replace(reading, fields=reading.fields | {over.name: over.first_as_flag})
    return reading


def _problems_in(file: str, reading: Reading) -> Any:
    found = open_input(file, reading)
    if not isinstance(found.problems, Stack):
        return [problem for _, problem in found.named()]
    with naming(found.path):
        found.problems.check()
    found.tell()
    return found.problems


def _summary(rows: Rows) -> str:
    name = next(iter(rows[0]))
    lines = (
        [
            *(row[name], row["solver"]),
            *((f"{row['mean']:.6g}", f"{row['high'] - row['mean']:.2g}", f"{row['loss']:.2%}")),
            f"{row['optimal']:,} of {row['draws']:,}",
        ]
        for row in rows
    )
    cells = ([("-" if cell in ("nan", "nan%") else cell) for cell in line] for line in lines)
    return text_table([name, "solver", "mean", "+/-", "loss", "optimal"], cells)
