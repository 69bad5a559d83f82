from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from gwfbench._cli.options import (
    FILE_EPILOG,
    CommandWithFields,
    file_options,
    limit_options,
    reading_from,
)
from gwfbench._cli.printing import Printer
from gwfbench._cli.solve_stack import bar_for, solve_stack
from gwfbench._core.kind import kind_of
from gwfbench._core.problem import Problem
from gwfbench._evaluation.at_once import batched_solver
from gwfbench._evaluation.attempt import Outcome, attempt, attempt_in
from gwfbench._evaluation.entrants import entrant
from gwfbench._evaluation.first_call import example_among, tried
from gwfbench._evaluation.host import Host
from gwfbench._evaluation.settings import Settings
from gwfbench._evaluation.solve import solve
from gwfbench._evaluation.workers.pool import Sandbox
from gwfbench._io.allocations import WRITERS, write_allocations
from gwfbench._io.flags import exists
from gwfbench._io.inputs import Named, files_named, open_input
from gwfbench._io.stack import Stack
from gwfbench._solvers import registered, resolve
from gwfbench._solvers.names import SolverFile, locate
from gwfbench._utils.errors import InvalidProblem, Unsupported, naming

_PICTURES = (".png", ".svg", ".pdf")
_PATH = click.Path(dir_okay=False, path_type=Path)


@click.command("solve", cls=CommandWithFields, epilog=FILE_EPILOG)
@click.argument("file")
@click.option(
    "--solver",
    help="A name, FILE.py:FUNCTION, FILE.m or FILE:CALL.  [default: exact, or else clarabel]",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object for each problem.")
@click.option("--out", "-o", type=_PATH, help="Write the allocations as .csv, .npy or .mat.")
@click.option("--plot", type=_PATH, help="Draw the first problem as .png, .svg or .pdf.")
@limit_options(timeout=None)
@file_options
def command(
    file: str,
    solver: str | None,
    as_json: bool,
    out: Path | None,
    plot: Path | None,
    **options: Any,
) -> int:
    """Solve the problems in FILE, and certify the answers.

    FILE is a problem's JSON, or a table or an array with the missing fields as flags.
    """
    timeout, limits = (
        options.pop("timeout"),
        {n: options.pop(n) for n in ("tolerance", "memory_mb")},
    )
    settings = Settings(timeout=Settings.timeout if timeout is None else timeout, **limits)
    sandbox = click.get_current_context().with_resource(Sandbox())
    reading = reading_from(options, host := Host(sandbox, settings))
    inputs = files_named([file], reading)
    _check_output(out, tuple(WRITERS), inputs)
    _check_output(plot, _PICTURES, inputs)
    if solver:
        locate(solver)
    given = open_input(file, reading)
    stack = given.problems if isinstance(given.problems, Stack) else None
    count = len(given.problems)
    fast = batched_solver(solver or "exact") if timeout is None else None
    if stack and fast and stack.kind.batched and count > 1:
        with naming(given.path):
            stack.check()
        given.tell()
        printer = Printer(fast.name, as_json, stack.kept, in_full=False)
        optimal, first, is_written = solve_stack(stack, fast, settings, printer, out)
        shown = stack.name(0), stack.problem(0)
    else:
        named, kept = given.named(), stack.kept if stack else None
        for _, problem in named:
            host.vet(problem)
        solver = solver or kind_of(named[0][1]).default_solver
        found = _outcomes(locate(solver), named, settings, sandbox, limited=timeout is not None)
        printer = Printer(solver, as_json, kept, in_full=count == 1)
        optimal, first, is_written = _one_by_one(named, found, printer, out)
        shown = named[0]
    if count > 1:
        click.echo(f"{optimal:,} of {count:,} certified optimal", err=True)
    if out and not is_written:
        click.echo(f"{out} is not written, since a problem has no allocation", err=True)
    if plot and first.allocation and first.verdict is not None:
        from gwfbench._reporting.picture import save_picture

        save_picture(plot, *shown, first.allocation, first.verdict.objective, solve)
    return int(optimal < count)


def _one_by_one(
    named: Named, found: Iterator[Outcome], printer: Printer, out: Path | None
) -> tuple[int, Outcome, bool]:
    """How many are optimal, the first outcome, and whether `out` is written."""
    optimal, answers, firsts = 0, [], list[Outcome]()
    with bar_for(len(named)) as bar:
        for outcome, (name, problem) in zip(found, named):
            printer.show(name, problem, outcome)
            bar.update()
            optimal, firsts = optimal + (outcome.status == "optimal"), firsts or [outcome]
            if out and outcome.allocation:
                answers.append((name, outcome.allocation))
    if out and (len(answers) == len(named) or (answers and out.suffix.lower() == ".csv")):
        write_allocations(out, answers, printer.kept)
        return optimal, firsts[0], True
    return optimal, firsts[0], False


def _check_output(path: Path | None, suffixes: tuple[str, ...], inputs: list[Path]) -> None:
    if path and path.suffix.lower() not in suffixes:
        raise InvalidProblem(f"cannot write {path}: its name must end in {', '.join(suffixes)}")
    if path and path.exists() and any(exists(each) and path.samefile(each) for each in inputs):
        raise InvalidProblem(f"{path} is an input, and would be lost: choose another name")


def _outcomes(
    reference: str | SolverFile,
    named: list[tuple[str, Problem]],
    settings: Settings,
    sandbox: Sandbox,
    *,
    limited: bool,
) -> Iterator[Outcome]:
    """A user's code, or any solver under a time limit, runs in a worker."""
    has_user_code = any(kind_of(problem).user_code for _, problem in named)
    if reference in registered() and not (limited or has_user_code):
        return (attempt(resolve(reference), problem, settings) for _, problem in named)
    solver, by_kind = entrant(reference, sandbox), dict[str, list[Problem]]()
    for _, problem in named:
        if problem.features and solver.declaration.parameters.is_unknown(kind_of(problem)):
            raise Unsupported(f"{solver.name} {solver.declaration.refusal(problem)}")
        by_kind.setdefault(problem.kind, []).append(problem)
    sent = {
        kind: tried(solver, example_among(problems, solver), sandbox, settings).reference
        for kind, problems in by_kind.items()
    }
    return (attempt_in(sandbox, sent[problem.kind], problem, settings) for _, problem in named)
