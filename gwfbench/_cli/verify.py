import itertools
import math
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
from gwfbench._evaluation.kind_calls import KindCalls
from gwfbench._evaluation.references import has_costly_reference
from gwfbench._evaluation.settings import Settings
from gwfbench._evaluation.workers.pool import WorkerPool
from gwfbench._io.answer_axes import StatedAxes
from gwfbench._io.flags import is_same_file
from gwfbench._io.inputs import Input, files_named, open_input
from gwfbench._io.stack import Stack
from gwfbench._solvers.spec import as_solver_names
from gwfbench._utils.errors import InvalidProblem, naming
from gwfbench._utils.text_table import percent_range, printable, text_table
from gwfbench._workflows.averages import Rows, bracket_note, has_brackets, left_out
from gwfbench._workflows.verify import OUTPUTS, Request, check_request, run_verify
from gwfbench._workflows.verify.answer_sets import Given
from gwfbench._workflows.verify.pieces import Pieces

_FEWEST_WITH_A_BAR, _FEWEST_SLOW_WITH_A_BAR = 100, 10


@click.command("verify", cls=CommandWithFields, epilog=FILE_EPILOG)
@click.argument("file")
@click.option(
    "--answers",
    multiple=True,
    metavar="FILE[:NAME]",
    help="A file with an answer for each problem. Repeatable.",
)
@click.option(
    "--answer-axes",
    multiple=True,
    help="The order of the answers' axes, as in channel,batch, if their shape leaves it open. "
    "Give it once, or once for each --answers.",
)
@click.option(
    "--solver",
    "solvers",
    multiple=True,
    help="A solver to run on the same problems, such as equal. Repeatable.",
)
@click.option(
    "--label",
    "labels",
    multiple=True,
    help="What to call a row. Give one for each --answers, and then one for each --solver.",
)
@click.option(
    "--repair", is_flag=True, help="Clip and scale each answer onto the limits, and then judge it."
)
@click.option(
    "--out",
    default="gwfbench-verify",
    show_default=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="The results folder.",
)
@limit_options(timeout=Settings.timeout)
@file_options
def command(
    file: str,
    answers: tuple[str, ...],
    answer_axes: tuple[str, ...],
    solvers: tuple[str, ...],
    labels: tuple[str, ...],
    repair: bool,
    out: Path,
    **options: Any,
) -> int:
    """Judge answers that were computed elsewhere, on the problems in FILE.

    Prints how far each set of answers is from the optimum. Writes summary.csv, results.csv and a
    figure of the distributions.
    """
    settings = Settings(**{n: options.pop(n) for n in ("tolerance", "timeout", "memory_mb")})
    names = [name for given in solvers for name in as_solver_names(given)]
    check_request(len(answers), len(names), len(labels), out)
    if len(answer_axes) not in (0, 1, len(answers)):
        raise InvalidProblem("give --answer-axes once, or once for each --answers")
    stated = [StatedAxes(each, is_shared=len(answer_axes) < len(answers)) for each in answer_axes]
    orders = itertools.cycle(stated or [None])
    with WorkerPool() as pool:
        reading = reading_from(options, calls := KindCalls(pool, settings))
        for path in files_named([file, *answers], reading):
            if any(is_same_file(path, out / name) for name in OUTPUTS):
                raise InvalidProblem(f"{path} is an input, and would be lost: choose another --out")
        given = open_input(file, reading)
        pieces = _pieces_of(given)
        fewest = (
            _FEWEST_SLOW_WITH_A_BAR if has_costly_reference(pieces.kind) else _FEWEST_WITH_A_BAR
        )
        request = Request(
            pieces=pieces,
            answers=[Given(name, Path(name), order) for name, order in zip(answers, orders)],
            solvers=names,
            labels=labels,
            repair=repair,
            out=out,
            progress=len(pieces) >= fewest,
            decimal=reading.decimal,
        )
        rows = run_verify(request, calls, given.notes)
    click.echo("\n".join([_table(rows, repair), *_remarks(rows, repair)]))
    click.echo(f"figure: {out / 'cdf.pdf'}", err=True)
    return int(not all(row["counted"] for row in rows))


def _pieces_of(given: Input) -> Pieces:
    """A bad problem is refused before any is judged."""
    with naming(given.path):
        if isinstance(given.problems, Stack):
            given.problems.check()
            return Pieces(given.problems)
        names, problems = zip(*given.problems)
        return Pieces(problems, names)


def _percent(share: float) -> str:
    if 0 < share < 1e-6:
        return "<0.0001%"
    return "-" if math.isnan(share) else f"{100 * share:.3g}%"


def _loss(row: dict[str, Any], name: str) -> str:
    if row.get("bracketed"):
        return percent_range(row[f"{name}_at_least"], row[f"{name}_at_most"])
    return _percent(row[name])


def _table(rows: Rows, repair: bool) -> str:
    header = ["answers", "mean", "loss", "worst loss", "optimal"]
    header += ["bracketed", "infeasible"] if has_brackets(rows) else ["infeasible"]
    header += ["repaired", "worst violation"] if repair else ["worst violation"]
    lines = []
    # The best come first, and a mean that leaves out answers comes last.
    loss = "loss_at_least" if has_brackets(rows) else "loss"
    for row in sorted(rows, key=lambda row: (not row["comparable"], row[loss])):
        mark = "*" if row["counted"] and not row["comparable"] else ""
        lines.append(
            [
                row["solver"],
                f"{row['mean']:.6g}{mark}" if row["counted"] else "-",
                _loss(row, "loss") + mark,
                _loss(row, "worst_loss"),
                f"{row['optimal']:,} of {row['draws']:,}",
                *([f"{row['bracketed']:,}"] if has_brackets(rows) else []),
                f"{row['violates']:,}",
                *([f"{row['repaired']:,}"] if repair else []),
                _percent(row["worst_violation"]),
            ]
        )
    return text_table(header, lines)


def _remarks(rows: Rows, repair: bool) -> list[str]:
    remarks = bracket_note(rows)
    if any(row["counted"] and not row["comparable"] for row in rows):
        remarks.append("* Over only the feasible answers. Do not compare it with other means.")
    if repair:
        remarks.append(
            "Each answer was clipped and scaled onto the limits (--repair). "
            "The violation is from before that."
        )
    missing = left_out(rows)
    for row in (row for row in rows if row["solver"] in missing):
        remarks.append(printable(f"{row['solver']}: {missing[row['solver']]}"))
        remarks += [printable(f"  the first is {row['first_fault']}")] if row["first_fault"] else []
    if not repair and any(row["violates"] for row in rows):
        remarks.append("To clip and scale each answer onto the limits first, add --repair.")
    return remarks
