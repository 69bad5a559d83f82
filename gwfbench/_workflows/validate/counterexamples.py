"""Showing each finding: its problem, the answers side by side, and a way to run it again."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from gwfbench._core.conditions import ORDINARY_DB, Condition, in_order
from gwfbench._core.problem import Problem
from gwfbench._evaluation.replay import matlab_line, replay_command
from gwfbench._evaluation.solve import solve
from gwfbench._io.problem_json import problems_text, to_dict
from gwfbench._io.writing import write_files
from gwfbench._utils.errors import naming
from gwfbench._workflows.validate.account import counted, when, wrapped
from gwfbench._workflows.validate.search import Finding, Search
from gwfbench._workflows.validate.side_by_side import answers_table

_STEMS = {True: "counterexample", False: "warning"}
_MOST_CHARACTERS = 500


def reported(search: Search, findings: Sequence[Finding], out: Path | None) -> Iterator[list[str]]:
    """A paragraph for each finding. With `out`, each one's problem is saved there."""
    saved = dict.fromkeys(_STEMS.values(), 0)
    if out:
        with naming(out):
            _set_aside(out)
    for finding in findings:
        lines = [_heading(search, finding)]
        lines += [line for text in _sentences(search, finding) for line in wrapped(text, "  ")]
        lines += answers_table(search, finding)
        if line := matlab_line(search.solver, finding.problem):
            lines.append(f"  in MATLAB: {line}")
        if out:
            saved[stem := _STEMS[search.fails_the_run(finding)]] += 1
            path = out / (f"{stem}.json" if saved[stem] == 1 else f"{stem}-{saved[stem]}.json")
            write_files({path: problems_text([*finding.after, finding.problem])})
            replay = replay_command(
                search.solver, str(path), search.scope.kind, search.settings, finding.result.status
            )
            lines.append(f"  replay: {replay}" if replay else f"  saved as {path}")
        yield lines


def _set_aside(folder: Path) -> None:
    """An earlier run's examples must neither pass for this run's, nor be lost."""
    for stem in _STEMS.values():
        for path in [*folder.glob(f"{stem}.json"), *folder.glob(f"{stem}-[0-9]*.json")]:
            digest = hashlib.sha256(path.read_bytes()).hexdigest()[:8]
            (folder / "earlier").mkdir(exist_ok=True)
            path.replace(folder / "earlier" / f"{path.stem}-{digest}.json")


def _heading(search: Search, finding: Finding) -> str:
    fault, fails = finding.result.fault, search.fails_the_run(finding)
    needed = finding.conditions
    times = sum(
        count
        for (other, conditions, failed), count in search.faults.items()
        if (other, failed) == (fault, fails)
        and (needed <= conditions if needed else not conditions)
    )
    problems = counted(times, "ordinary problem")
    if needed:
        problems = f"{counted(times, 'special problem')} ({', '.join(in_order(needed))})"
    return f"{'FAILED' if fails else 'WARNING'}: {fault}, on {problems}"


def _sentences(search: Search, finding: Finding) -> Iterator[str]:
    problem, result = finding.problem, finding.result
    if finding.conditions:
        yield f"In this example, {when(finding.conditions, search, ', and ')}."
    if not search.fails_the_run(finding):
        yield f"{_why_only_a_warning(search, finding)} --strict makes it a failure."
    yield f"what went wrong: {result.reason}"
    if result.allocation is not None and result.verdict is not None:
        tolerance = search.settings.tolerance
        yield from search.scope.kind.likely_causes(problem, result.allocation, tolerance, solve)
    if len(finding.after) == 1:
        yield f"It remembers: this fails only after solving {_as_json(finding.after[0], search)}"
    elif finding.after:
        yield f"It remembers: this fails only after the {len(finding.after):,} calls before it."
    elif not finding.repeatable:
        yield "It did not fail again in a new process, so chance or time plays a part."
    is_shrunk = finding.repeatable and not finding.after
    yield f"{'shrunk from' if is_shrunk else 'on'} {finding.source}: {_as_json(problem, search)}"


def _why_only_a_warning(search: Search, finding: Finding) -> str:
    snr_db = search.scope.snr_db(finding.problem)
    if Condition.EXTREME_SNR in finding.conditions and snr_db is not None:
        return f"The SNR is {snr_db:.0f} dB, and a fault beyond {ORDINARY_DB} dB is only a warning."
    return "Nothing can be gained by spending power here, so this fault is only a warning."


def _as_json(problem: Problem, search: Search) -> str:
    """With the infinite limits that the solver sees, which a problem file leaves out."""
    fields = {name: value for name, value in to_dict(problem).items() if name != "format"}
    fields |= {name: np.asarray(getattr(problem, name)).tolist() for name in search.scope.limits}
    texts = {name: json.dumps(value) for name, value in fields.items()}
    shown = (
        f'"{name}": {text if len(text) <= _MOST_CHARACTERS else text[:_MOST_CHARACTERS] + "..."}'
        for name, text in texts.items()
    )
    return f"{{{', '.join(shown)}}}"
