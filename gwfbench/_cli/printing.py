"""How `solve` prints an answer."""

import dataclasses
import itertools
import json
from collections.abc import Iterator
from typing import Any

import click
import numpy as np

from gwfbench._core.allocation import Allocation, Array, named_values
from gwfbench._core.kind import kind_of
from gwfbench._core.problem import Problem
from gwfbench._evaluation.attempt import Outcome
from gwfbench._io.problem_json import jsonable
from gwfbench._utils.errors import Unsupported
from gwfbench._utils.text_table import printable, text_table

_MOST_SHOWN = 32
_BY_CHANNEL = ("grid_power", "usable", "bits")


@dataclasses.dataclass(frozen=True)
class Printer:
    """kept: the channels' numbers in the file, if some are left out."""

    solver: str
    as_json: bool
    kept: Array | None
    in_full: bool

    def show(self, name: str, problem: Problem, outcome: Outcome) -> None:
        if outcome.status == "unsupported":
            raise Unsupported(f"{self.solver} {outcome.reason.removeprefix(f'{self.solver} ')}")
        if self.as_json:
            fields = _as_object(name, self.solver, problem, outcome)
            numbers = {} if self.kept is None else {"channel": self.kept.tolist()}
            click.echo(json.dumps(fields | numbers, allow_nan=False))
        else:
            click.echo(_as_text(name, problem, outcome, self.kept, in_full=self.in_full))
        if outcome.reason:
            click.echo(printable(f"{name}: {outcome.reason}"), err=True)


def figures_text(objective: float, gap: float) -> str:
    return f", objective {objective:.12g}, gap {gap:.1e}"


def _extras(problem: Problem, outcome: Outcome) -> dict[str, Any]:
    answer = outcome.allocation
    if answer is None:
        return {}
    names = ("grid_power", "time", "covariances", "bits", "order", "iterations", "variables")
    given = {name: value for name in names if (value := getattr(answer, name)) is not None}
    if outcome.verdict is not None and outcome.verdict.witness is not None:
        given["witness"] = outcome.verdict.witness
    if outcome.verdict is not None and outcome.verdict.filled_in:
        given["filled_in"] = list(outcome.verdict.filled_in)
    return given | kind_of(problem).details(problem, answer)


def _as_object(name: str, solver: str, problem: Problem, outcome: Outcome) -> dict[str, Any]:
    fields: dict[str, Any] = {"name": name, "kind": problem.kind, "solver": solver}
    fields |= {"status": outcome.status, "reason": outcome.reason}
    for figure in ("objective", "bound", "gap", "violation"):
        fields[figure] = getattr(outcome.verdict, figure, None)
    fields |= {"power": getattr(outcome.allocation, "power", None), **_extras(problem, outcome)}
    return {key: jsonable(value) for key, value in fields.items()}


def _as_text(
    name: str, problem: Problem, outcome: Outcome, kept: Array | None, *, in_full: bool
) -> str:
    lines = [printable(f"{name}: {problem.kind}, {outcome.status}")]
    if outcome.verdict is None or outcome.allocation is None:
        return lines[0]
    verdict, power = outcome.verdict, outcome.allocation.power
    lines[0] += figures_text(verdict.objective, verdict.gap)
    if in_full and kind_of(problem).user_code:
        lines += _own_answer(outcome.allocation, verdict.witness)
    elif in_full:
        extras = _extras(problem, outcome)
        lines += [
            f"{key}: {value if np.ndim(value) == 0 else ', '.join(f'{each:.8g}' for each in value)}"
            for key, value in extras.items()
            if np.ndim(value) <= 1 and key not in _BY_CHANNEL
        ]
        if np.ndim(rates := extras.get("rates", 0)) == 2:
            lines.append(f"rates: {', '.join(f'{each:.8g}' for each in np.sum(rates, axis=1))}")
        users = {f"user {user}": row for user, row in enumerate(power)} if power.ndim == 2 else {}
        columns = (users or {"power": power}) | {
            key: value for key, value in extras.items() if key in _BY_CHANNEL
        }
        rows = zip(
            range(_MOST_SHOWN) if kept is None else kept[:_MOST_SHOWN].tolist(), *columns.values()
        )
        lines.append(text_table(["channel", *columns], rows))
        if problem.size > _MOST_SHOWN:
            lines.append(f"... and {problem.size - _MOST_SHOWN:,} more: use --out or --json")
    return "\n".join(lines)


def _own_answer(answer: Allocation, witness: Array | dict[str, Array] | None) -> Iterator[str]:
    """A table for each variable. It may have any shape, and be complex."""
    for name, values in named_values(answer).items():
        better = witness[name] if isinstance(witness, dict) else witness
        columns = {name: values} | ({} if better is None else {"a better answer": better})
        rows = (
            [",".join(map(str, index)), *(each[index].item() for each in columns.values())]
            for index in itertools.islice(np.ndindex(values.shape), _MOST_SHOWN)
        )
        yield text_table(["entry", *columns], rows)
        if values.size > _MOST_SHOWN:
            yield f"... and {values.size - _MOST_SHOWN:,} more: use --out or --json"
