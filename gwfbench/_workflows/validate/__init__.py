"""Testing a variant against the dual bound. See docs/validating.md."""

import hashlib
import itertools
import re
from collections.abc import Iterable
from pathlib import Path

from gwfbench._core.kind import Kind, kind_of
from gwfbench._evaluation.kind_calls import KindCalls
from gwfbench._evaluation.preparation import prepare, with_call
from gwfbench._evaluation.replay import matlab_line, replay_command
from gwfbench._evaluation.settings import Settings, check_whole
from gwfbench._evaluation.workers.pool import WorkerPool
from gwfbench._io.problem_json import problems_text
from gwfbench._io.writing import check_writable, write_files
from gwfbench._kinds.registry import KINDS, KindLike, names_a_file
from gwfbench._solvers.declaration import declare
from gwfbench._solvers.spec import SolverLike, SolverSpec
from gwfbench._user_kinds.definition import defines_a_kind
from gwfbench._utils.errors import InvalidProblem, Unsupported, naming
from gwfbench._utils.limits import MOST_PROBLEMS
from gwfbench._utils.progress import progress_bar
from gwfbench._utils.text_table import printable
from gwfbench._workflows.validate.account import (
    WARNING,
    beside_baseline,
    finding_lines,
    untested_lines,
)
from gwfbench._workflows.validate.search import Search
from gwfbench._workflows.validate.trials import generated_trials, known_trials

__all__ = ["TIMEOUT", "TRIALS", "WARNING", "validate"]

TRIALS = 400
TIMEOUT = 5.0
_MOST_CASES_SHOWN = 6


def _kind(solver: SolverSpec, given: KindLike | None, calls: KindCalls) -> Kind:
    declared = solver.declaration.kinds or frozenset()
    if given is None and solver.path and not solver.is_matlab:
        is_own = Path(solver.path).name in declared or not declared
        given = solver.path if is_own and defines_a_kind(solver.source) else None
    if given is None and (len(declared) != 1 or names_a_file(min(declared))):
        choices = sorted(declared) or [*sorted(KINDS), "or your own FILE.py"]
        raise InvalidProblem(f"say which kind to test: {', '.join(choices)}")
    kind = calls.kind(given or min(declared))
    if not solver.declaration.handles(kind.name):
        raise Unsupported(f"{solver.name} does not handle {kind} problems")
    return kind


def _features_named(solver: SolverSpec, kind: Kind) -> list[str]:
    """Those of the fields that it takes. It is not enough to take `peaks` and ignore them."""
    parameters, names = solver.declaration.parameters, list[str]()
    if solver.has_written_call:
        names = re.findall(r"\b(\w+)\b(?!\s*=[^=])", solver.call.partition("(")[2])
    elif parameters.names_fields(kind):
        names = list(parameters.names)
    used = [name for name in kind.specs if name in names]
    # A problem has only one of the channel fields, so a function that takes the usual one gets it.
    if set(kind.channel_fields[:1]) & set(used):
        used = [name for name in used if name not in kind.channel_fields[1:]]
    return [feature for name in used if isinstance(feature := kind.specs[name].feature, str)]


def _features(solver: SolverSpec, kind: Kind, given: str | Iterable[str] | None) -> frozenset[str]:
    declared = solver.declaration.features
    if given is None and declared is not None:
        return declared & frozenset(kind.features)
    if given is None:
        given = _features_named(solver, kind)
    chosen = declare(kind, given).features or frozenset()
    if chosen and solver.declaration.parameters.is_unknown(kind):
        raise Unsupported(f"write a call of {solver.name} that passes {', '.join(sorted(chosen))}")
    if declared is not None and (extra := chosen - declared):
        raise Unsupported(f"{solver.name} does not declare {', '.join(sorted(extra))}")
    return chosen


def _set_aside(folder: Path) -> None:
    """An earlier run's examples must neither pass for this run's, nor be lost."""
    for stem in ("counterexample", "warning"):
        for path in [*folder.glob(f"{stem}.json"), *folder.glob(f"{stem}-[0-9]*.json")]:
            digest = hashlib.sha256(path.read_bytes()).hexdigest()[:8]
            (folder / "earlier").mkdir(exist_ok=True)
            path.replace(folder / "earlier" / f"{path.stem}-{digest}.json")


def validate(
    given: SolverLike,
    *,
    kind: KindLike | None,
    features: str | Iterable[str] | None,
    settings: Settings,
    seed: int,
    trials: int,
    strict: bool,
    out: Path | None,
    verbose: bool,
) -> tuple[bool, str]:
    """Whether the variant passed, and the account of why."""
    check_whole("seed", seed, 0)
    check_whole("trials", trials, 1, MOST_PROBLEMS)
    if out:
        check_writable(out)
    with WorkerPool() as pool:
        solver = prepare(pool, given, settings)
        calls = KindCalls(pool, settings)
        kind = _kind(solver, kind, calls)
        features = _features(solver, kind, features)
        generated = generated_trials(kind, features, seed, trials, calls)
        published = list(known_trials("published", kind, features, generated))
        known = [*published, *known_trials("pitfalls", kind, features, generated)]
        firsts = [trial.problem for trial in known or itertools.islice(generated, 1)]
        solver = with_call(pool, solver, firsts, settings)
        search = Search(pool, solver, settings)
        with progress_bar(len(known) + len(generated), "problem", verbose) as bar:
            for trial in itertools.chain(known, generated):
                search.run(trial)
                bar.update()
        used = f", with {', '.join(sorted(features)) or 'no features'}" * bool(kind.features)
        lines = [printable(f"{solver.name} on {kind}{used}")]
        if verbose:
            shown = list(itertools.islice(published or known or generated, _MOST_CASES_SHOWN))
            lines += ["", beside_baseline(search, solver.name, shown)]
        failures = _report_findings(search, solver, settings, strict, out, lines)
    lines += untested_lines(search)
    if generated.left_out:
        lines += ["", f"{WARNING}: {generated.left_out}"]
    passed = not failures and search.statuses["optimal"] > 0
    if passed:
        lines += ["", *search.coverage.lines()]
    counts = ", ".join(f"{count} {status}" for status, count in search.statuses.most_common())
    verdict = "passed" if passed else "UNDECIDED" if search.doubt and not failures else "FAILED"
    lines += ["", f"{verdict} at a tolerance of {settings.tolerance:g}, seed {seed}: {counts}"]
    return passed, "\n".join(lines)


def _report_findings(
    search: Search,
    solver: SolverSpec,
    settings: Settings,
    strict: bool,
    out: Path | None,
    lines: list[str],
) -> int:
    """Add each finding to `lines`, save its problem, and return how many fail the run."""
    saved = {"counterexample": 0, "warning": 0}
    findings = search.findings()
    if out:
        with naming(out):
            _set_aside(out)
    for finding in findings:
        fails = strict or not finding.extreme
        stem = "counterexample" if fails else "warning"
        saved[stem] += 1
        lines += ["", *finding_lines(search, solver.name, finding, fails=fails)]
        if line := matlab_line(solver, finding.problem):
            lines.append(f"  in MATLAB: {line}")
        if out:
            path = out / (f"{stem}.json" if saved[stem] == 1 else f"{stem}-{saved[stem]}.json")
            write_files({path: problems_text([*finding.after, finding.problem])})
            replay = replay_command(
                solver, str(path), kind_of(finding.problem), settings, finding.result.status
            )
            lines.append(f"  replay: {replay}" if replay else f"  saved as {path}")
    return saved["counterexample"]
