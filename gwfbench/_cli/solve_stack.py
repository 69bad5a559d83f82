"""`solve` on a long batch: a piece at a time, through the batched kernels."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click
import numpy as np

from gwfbench._cli.printing import Printer, figures_text
from gwfbench._core.batch import Batch
from gwfbench._core.batch_answers import stacked
from gwfbench._evaluation.at_once import Attempts, attempt_batch
from gwfbench._evaluation.attempt import Outcome
from gwfbench._evaluation.settings import Settings
from gwfbench._io.allocation_stream import AllocationStream
from gwfbench._io.stack import Stack
from gwfbench._solvers.loading import Solver
from gwfbench._utils.progress import progress_bar
from gwfbench._utils.text_table import printable

_FEWEST_WITH_A_BAR = 1000


def bar_for(count: int) -> Any:
    """On a terminal, the lines of the answers are the progress, and would tear a bar."""
    return progress_bar(count, "problem", count >= _FEWEST_WITH_A_BAR and not sys.stdout.isatty())


def _print(names: list[str], batch: Batch, found: Attempts, printer: Printer) -> None:
    verdicts, lines = found.verdicts, list[str]()
    figures = zip(verdicts.optimal.tolist(), verdicts.objective.tolist(), verdicts.gap.tolist())
    shown = names if names[0].isprintable() else list(map(printable, names))
    for index, (is_optimal, objective, gap) in enumerate(figures):
        if is_optimal and not printer.as_json:
            lines.append(f"{shown[index]}: {batch.kind}, optimal{figures_text(objective, gap)}\n")
        else:
            click.echo("".join(lines), nl=False)
            lines.clear()
            printer.show(names[index], batch[index], found[index])
    click.echo("".join(lines), nl=False)


def _write(names: list[str], found: Attempts, stream: AllocationStream) -> None:
    if found.answers and not found.others:
        stream.add(names, found.answers.power, found.answers.covariances)
        return
    answers = {name: each for i, name in enumerate(names) if (each := found[i].allocation)}
    if answers:
        fields = stacked(list(answers.values()))
        stream.add(list(answers), fields["power"], fields.get("covariances"))


def solve_stack(
    stack: Stack, solver: Solver, settings: Settings, printer: Printer, out: Path | None
) -> tuple[int, Outcome, bool]:
    """How many are optimal, the first outcome, and whether `out` is written."""
    optimal, firsts, shape = 0, list[Outcome](), (len(stack), stack.problem(0).size)
    writing = AllocationStream(out, shape, stack.kept) if out else nullcontext()
    with writing as stream, bar_for(len(stack)) as bar:
        for start, stop in stack.ranges():
            batch, names = stack.as_batch(start, stop), stack.names(start, stop)
            found = attempt_batch(solver, batch, settings)
            _print(names, batch, found, printer)
            if stream:
                _write(names, found, stream)
            optimal += int(np.count_nonzero(found.verdicts.optimal))
            optimal += sum(outcome.status == "optimal" for outcome in found.others.values())
            firsts = firsts or [found[0]]
            bar.update(stop - start)
        return optimal, firsts[0], bool(stream and stream.finish())
