from pathlib import Path
from typing import Any

import click

from gwfbench._cli.options import fixed_values, limit_options
from gwfbench._core.conditions import Condition
from gwfbench._evaluation.settings import Settings
from gwfbench._kinds.registry import names_a_file
from gwfbench._user_kinds.definition import defines_a_kind, read_definition
from gwfbench._workflows.validate import TIMEOUT, TRIALS, Request, validate


@click.command("validate")
@click.argument("solver", required=False)
@click.option(
    "--kind", help="A kind, or your own FILE.py.  [default: the one that the solver declares]"
)
@click.option(
    "--features", help="Such as weights,peaks or mimo.  [default: those it declares or takes]"
)
@click.option(
    "--out",
    default="gwfbench-validation",
    show_default=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for counterexamples.",
)
@click.option("--seed", default=0, show_default=True, help="Chooses the generated problems.")
@click.option("--trials", default=TRIALS, show_default=True, help="How many to generate.")
@click.option(
    "--skip",
    multiple=True,
    metavar="CONDITIONS",
    help=f"Leave out the problems that have any of these conditions: {', '.join(Condition)}.",
)
@click.option("--size", type=int, help="Give every problem this many channels.")
@click.option(
    "--set",
    "sets",
    multiple=True,
    metavar="NAME=VALUE",
    help="Fix a generator setting, as in rx=4, or a field, as in budget=10.",
)
@click.option("--strict", is_flag=True, help="Treat a warning about a wrong answer as a failure.")
@limit_options(timeout=TIMEOUT)
def command(
    solver: str | None, tolerance: float, timeout: float, memory_mb: int, **options: Any
) -> int:
    """Test SOLVER, and shrink any failure to a small example.

    SOLVER is a name, FILE.py:FUNCTION, FILE.py:CLASS.METHOD, FILE.ipynb:FUNCTION, MODULE:FUNCTION,
    FILE.m, or a call, as in 'wf.m:wf(budget, 1./gains)'. A file with one function needs no name.
    For a problem of your own, SOLVER may be just the FILE.py with `sample`, `model` and `solve`.
    """
    if solver is None and not names_a_file(options["kind"]):
        raise click.UsageError("Missing argument 'SOLVER'.")
    solver = solver or f"{options['kind']}:solve"
    if (
        names_a_file(solver)
        and Path(solver).exists()
        and defines_a_kind(read_definition(solver).source)
    ):
        solver = f"{solver}:solve"
    settings = Settings(tolerance=tolerance, timeout=timeout, memory_mb=memory_mb)
    fixed = fixed_values(options.pop("sets"), options.pop("size"))
    skip = ",".join(options.pop("skip"))
    request = Request(skip=skip, fixed=fixed, from_command_line=True, **options)
    passed, _, account = validate(solver, request, settings)
    click.echo(account)
    return int(not passed)
