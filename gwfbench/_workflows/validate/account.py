"""What a validation found, in words."""

import itertools
import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gwfbench._core.allocation import Allocation, Array, named_values
from gwfbench._core.kind import kind_of, maximises
from gwfbench._core.problem import Problem
from gwfbench._core.trials import ORDINARY_DB, Trial
from gwfbench._evaluation.results import Result
from gwfbench._io.problem_json import to_dict
from gwfbench._utils.text_table import printable, text_table
from gwfbench._workflows.validate.coverage import shape_in_words
from gwfbench._workflows.validate.scale import snr_db
from gwfbench._workflows.validate.search import TOO_LARGE, Finding, Search
from gwfbench._workflows.validate.shrink import bulk

WARNING = "WARNING"
_MOST_BASELINE_ENTRIES = 512
_MOST_ROWS, _MOST_CHARACTERS = 16, 1500


def _objective(result: Result) -> Any:
    return result.verdict.objective if result.verdict is not None else None


def beside_baseline(search: Search, name: str, trials: Sequence[Trial]) -> str:
    """The objectives of the variant and of the convex baseline, against the bound."""
    rows, name_of_baseline = [], kind_of(trials[0].problem).baseline
    for source, problem, *_ in trials:
        own, baseline = search.attempt(problem), search.attempt(problem, name_of_baseline)
        bounds = (each.verdict.bound for each in (own, baseline) if each.verdict is not None)
        bound = (min if maximises(problem) else max)(filter(np.isfinite, bounds), default=None)
        rows.append([source, _objective(own), _objective(baseline), bound, own.status])
        if own.status in ("timeout", "crashed"):
            break
    return text_table(["case", name, name_of_baseline, "dual bound", "verdict"], rows, "  ")


def _arrays_of(answer: Allocation) -> dict[str, Array]:
    more = {
        "grid_power": answer.grid_power,
        "bits": answer.bits,
    }
    return {
        **named_values(answer),
        **{name: each for name, each in more.items() if each is not None},
    }


def _allocations(finding: Finding, results: dict[str, Result]) -> str:
    answers = [result.allocation for result in results.values()]
    rows: list[list[Any]] = []
    named = [_arrays_of(answer) if answer else {} for answer in answers]
    for name in dict.fromkeys(name for each in named for name in each):
        arrays: list[Any] = [each.get(name) for each in named]
        if name == "grid_power" and not any(map(np.any, arrays)):
            continue
        shape = next(array.shape for array in arrays if array is not None)
        for index in itertools.islice(np.ndindex(shape), _MOST_ROWS):
            values = [None if array is None else array[index].item() for array in arrays]
            rows.append([f"{name}{list(index) or ''}", *values])
    if finding.problem.size == 1 and any(
        getattr(a, "covariances", None) is not None for a in answers
    ):
        matrices: list[Any] = [getattr(answer, "covariances", None) for answer in answers]
        for index in np.ndindex(next(m for m in matrices if m is not None).shape):
            entries = [None if matrix is None else f"{matrix[index]:.4g}" for matrix in matrices]
            rows.append([f"covariances{list(index)}", *entries])
    rows.append(["objective", *map(_objective, results.values())])
    rows.append(["verdict", *(result.status for result in results.values())])
    return text_table(["", *results], rows, "  ")


def finding_lines(search: Search, name: str, finding: Finding, *, fails: bool) -> Iterator[str]:
    result, problem = finding.result, finding.problem
    times = search.faults[result.fault]
    yield f"{'FAILED' if fails else WARNING}: {result.fault}, on {times} of the problems"
    if finding.extreme:
        decibels = snr_db(problem, result.allocation)
        here = (
            "there is no power or no live channel" if decibels == -np.inf else f"{decibels:.0f} dB"
        )
        yield f"  It was seen only at SNRs beyond {ORDINARY_DB} dB either way; here {here}."
    yield printable(f"  what went wrong: {result.reason}")
    if len(finding.after) == 1:
        yield f"  It remembers: this fails only after solving {_as_json(finding.after[0])}"
    elif finding.after:
        yield f"  It remembers: this fails only after the {len(finding.after):,} calls before it."
    elif not finding.repeatable:
        yield "  It did not fail again in a new process, so chance or time plays a part."
    shrunk = finding.repeatable and not finding.after
    yield f"  {'shrunk from' if shrunk else 'on'} {finding.source}: {_as_json(problem)}"
    kind = kind_of(problem)
    solvers = [kind.baseline] if bulk(problem)[1] <= _MOST_BASELINE_ENTRIES else []
    if kind.reference_solver != kind.baseline:
        solvers.append(kind.reference_solver)
    others = {solver: search.attempt(problem, solver) for solver in solvers if solver != name}
    if result.verdict is not None and (better := result.verdict.witness) is not None:
        names = named_values(result.allocation or Allocation())
        values = better if isinstance(better, dict) else dict.fromkeys(names, better)
        others["a better answer"] = Result("feasible", allocation=Allocation(variables=values))
    yield _allocations(finding, {name: result} | others)


def _as_json(problem: Problem) -> str:
    text = json.dumps({key: value for key, value in to_dict(problem).items() if key != "format"})
    return text if len(text) <= _MOST_CHARACTERS else f"{text[:_MOST_CHARACTERS]}..."


def untested_lines(search: Search) -> Iterator[str]:
    total = search.statuses.total()
    if declined := search.statuses["unsupported"]:
        untested = f"{declined} of the {total} problems were declined, and so not tested"
        yield from ("", f"{WARNING}: {untested}: {search.refusal}")
    if undecided := search.statuses["undecided"]:
        yield from (
            "",
            f"{WARNING}: {undecided} of the {total} answers were undecided: {search.doubt}",
        )
    if search.stalls:
        problem, result = search.stalls[0]
        yield ""
        yield (
            f"{WARNING}: {search.statuses[TOO_LARGE]} large problems were not tested. "
            f"At {shape_in_words(problem)}, it {result.reason}."
        )
        yield "  It may be slow, or stuck. Raise --timeout or --memory to find out."
