"""Testing a variant against the dual bound. See docs/validating.md."""

import hashlib
import itertools
from collections.abc import Iterable
from pathlib import Path

from gwfbench._errors import InvalidProblem, Unsupported, naming
from gwfbench._files.problem_json import save_all
from gwfbench._limits import MOST_PROBLEMS
from gwfbench._progress import progress_bar
from gwfbench._registry import KINDS, kind_named
from gwfbench._runner.entrants import Entrant, entrant
from gwfbench._runner.sandbox import Sandbox
from gwfbench._runner.settings import Settings, check_whole
from gwfbench._solvers import SolverLike, declare
from gwfbench._validate.account import WARNING, beside_baseline, finding_lines, untested_lines
from gwfbench._validate.search import Search
from gwfbench._validate.trials import Generated, known_trials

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
    kind = kind_named(kind or min(declared.kinds or ())).name
    if not declared.handles(kind):
        raise Unsupported(f"{solver.name} does not handle {kind} problems")
    if features is None:
        return kind, (declared.features or frozenset()) & frozenset(KINDS[kind].features)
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
    check_whole("trials", trials, 1, MOST_PROBLEMS)
    with Sandbox() as sandbox:
        solver = entrant(given, sandbox)
        kind, features = _scope(solver, kind, features)
        published = list(known_trials("published", kind, features))
        known = [*published, *known_trials("pitfalls", kind, features)]
        generated = Generated(kind, features, seed, trials)
        search = Search(sandbox, solver, settings)
        with progress_bar(len(known) + len(generated), "problem", verbose) as bar:
            for trial in itertools.chain(known, generated):
                search.run(trial)
                bar.update()
        lines = [f"{solver.name} on {kind}, with {', '.join(sorted(features)) or 'no features'}"]
        if verbose:
            shown = list(itertools.islice(published or known or generated, _MOST_CASES_SHOWN))
            lines += ["", beside_baseline(search, solver.name, shown)]
        failures = _report_findings(search, solver, settings, strict, out, lines)
    lines += untested_lines(search)
    passed = not failures and search.statuses["optimal"] > 0
    if passed:
        lines += ["", *search.coverage.lines()]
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
                save_all([*finding.after, finding.problem], path)
            replay = solver.replay(str(path), settings, finding.outcome.status)
            lines.append(f"  replay: {replay}" if replay else f"  saved as {path}")
    return saved["counterexample"]
