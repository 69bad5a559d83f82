"""Testing a variant against the dual bound. See docs/validating.md."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from gwfbench._errors import InvalidProblem, Unsupported
from gwfbench._files.problem_json import save
from gwfbench._files.text import naming
from gwfbench._problems import KINDS, kind_named
from gwfbench._problems.base import features_of
from gwfbench._progress import progress_bar
from gwfbench._runner.entrants import Entrant, entrant
from gwfbench._runner.sandbox import Sandbox
from gwfbench._runner.settings import Settings, check_whole
from gwfbench._solvers import SolverLike, declare
from gwfbench._validate.account import WARNING, beside_baseline, finding_lines
from gwfbench._validate.search import Search
from gwfbench._validate.trials import generated_trials, known_trials

__all__ = ["TIMEOUT", "TRIALS", "WARNING", "validate"]

TRIALS = 400
TIMEOUT = 5.0
_MOST_CASES_SHOWN = 6


def _scope(
    solver: Entrant, kind: str | None, features: str | Iterable[str] | None
) -> tuple[str, frozenset[str]]:
    declared = solver.declaration
    if kind is None and len(declared.kinds or ()) != 1:
        raise InvalidProblem(
            f"say which kind to test: {', '.join(sorted(declared.kinds or KINDS))}"
        )
    kind = kind_named(kind or min(declared.kinds or ())).kind
    if not declared.handles(kind):
        raise Unsupported(f"{solver.name} does not handle {kind} problems")
    if features is None:
        return kind, (declared.features or frozenset()) & frozenset(features_of(KINDS[kind]))
    chosen = declare(kind, features).features or frozenset()
    if declared.features is not None and (extra := chosen - declared.features):
        raise Unsupported(f"{solver.name} does not declare {', '.join(sorted(extra))}")
    return kind, chosen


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
    kind: str | None,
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
    check_whole("trials", trials, 1)
    with Sandbox() as sandbox:
        solver = entrant(given, sandbox)
        kind, features = _scope(solver, kind, features)
        published = list(known_trials("published", kind, features))
        problems = [*published, *known_trials("pitfalls", kind, features)]
        problems += generated_trials(kind, features, seed, trials)
        search = Search(sandbox, solver, settings)
        with progress_bar(len(problems), "problem", verbose) as bar:
            for trial in problems:
                search.run(*trial)
                bar.update()
        lines = [f"{solver.name} on {kind}, with {', '.join(sorted(features)) or 'no features'}"]
        if verbose:
            shown = (published or problems)[:_MOST_CASES_SHOWN]
            lines += ["", beside_baseline(search, solver.name, shown)]
        failures = _report_findings(search, solver, settings, strict, out, lines)
    if declined := search.statuses["unsupported"]:
        untested = f"{declined} of the {len(problems)} problems were declined, and so not tested"
        lines += ["", f"{WARNING}: {untested}: {search.refusal}"]
    passed = not failures and search.statuses["optimal"] > 0
    counts = ", ".join(f"{count} {status}" for status, count in search.statuses.most_common())
    verdict = "passed" if passed else "FAILED"
    lines += ["", f"{verdict} at a tolerance of {settings.tolerance:g}, seed {seed}: {counts}"]
    return passed, "\n".join(lines)


def _report_findings(
    search: Search,
    solver: Entrant,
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
        if out:
            path = out / (f"{stem}.json" if saved[stem] == 1 else f"{stem}-{saved[stem]}.json")
            with naming(out):
                out.mkdir(parents=True, exist_ok=True)
                save(finding.problem, path)
            replay = solver.replay(str(path), settings, finding.outcome.status)
            lines.append(f"  replay: {replay}" if replay else f"  saved as {path}")
    return saved["counterexample"]
