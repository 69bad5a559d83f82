"""What a validation found, in words."""

import itertools
import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gwfbench._files.problem_json import to_dict
from gwfbench._runner.attempt import Outcome
from gwfbench._text_table import printable, text_table
from gwfbench._validate.search import Finding, Search
from gwfbench._validate.trials import ORDINARY_DB, Trial, snr_db

WARNING = "WARNING"
_BASELINE = "clarabel"
_MOST_ROWS, _MOST_CHARACTERS = 16, 1500


def _objective(outcome: Outcome) -> Any:
    return outcome.verdict.objective if outcome.verdict is not None else None


def beside_baseline(search: Search, name: str, trials: Sequence[Trial]) -> str:
    """The objectives of the variant and of the convex baseline, against the bound."""
    rows = []
    for source, problem in trials:
        own, baseline = search.attempt(problem), search.attempt(problem, _BASELINE)
        bound = getattr(baseline.verdict if own.verdict is None else own.verdict, "bound", None)
        rows.append([source, _objective(own), _objective(baseline), bound, own.status])
        if own.status in ("timeout", "crashed"):
            break
    return text_table(["case", name, _BASELINE, "dual bound", "verdict"], rows, "  ")


def _allocations(finding: Finding, outcomes: dict[str, Outcome]) -> str:
    answers = [outcome.allocation for outcome in outcomes.values()]
    rows: list[list[Any]] = []
    fields = ["power", "grid_power"] if "grid" in finding.problem.features else ["power"]
    for field in fields:
        arrays: list[Any] = [getattr(answer, field, None) for answer in answers]
        for index in itertools.islice(np.ndindex(finding.problem._power_shape), _MOST_ROWS):
            values = [None if array is None else float(array[index]) for array in arrays]
            rows.append([f"{field}{list(index)}", *values])
    if finding.problem.size == 1 and any(
        getattr(a, "covariances", None) is not None for a in answers
    ):
        matrices: list[Any] = [getattr(answer, "covariances", None) for answer in answers]
        for index in np.ndindex(next(m for m in matrices if m is not None).shape):
            entries = [None if matrix is None else f"{matrix[index]:.4g}" for matrix in matrices]
            rows.append([f"covariances{list(index)}", *entries])
    rows.append(["objective", *map(_objective, outcomes.values())])
    rows.append(["verdict", *(outcome.status for outcome in outcomes.values())])
    return text_table(["", *outcomes], rows, "  ")


def finding_lines(search: Search, name: str, finding: Finding, *, fails: bool) -> Iterator[str]:
    outcome, problem = finding.outcome, finding.problem
    times = search.faults[outcome.fault]
    yield f"{'FAILED' if fails else WARNING}: {outcome.fault}, on {times} of the problems"
    if finding.extreme:
        decibels = snr_db(problem)
        here = (
            "there is no power or no live channel" if decibels == -np.inf else f"{decibels:.0f} dB"
        )
        yield f"  It was seen only at SNRs beyond {ORDINARY_DB} dB either way; here {here}."
    yield printable(f"  what went wrong: {outcome.reason}")
    text = json.dumps({key: value for key, value in to_dict(problem).items() if key != "format"})
    cut = text if len(text) <= _MOST_CHARACTERS else f"{text[:_MOST_CHARACTERS]}..."
    yield f"  shrunk from {finding.source}: {cut}"
    others = {solver: search.attempt(problem, solver) for solver in (_BASELINE, "exact")}
    yield _allocations(finding, {name: outcome} | {k: v for k, v in others.items() if k != name})
