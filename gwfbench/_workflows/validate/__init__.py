"""Testing a variant against the dual bound. See docs/validating.md."""

import hashlib
import itertools
import re
from collections.abc import Iterable
from pathlib import Path

from gwfbench._core.kind import Kind, kind_of
from gwfbench._evaluation.entrants import Entrant, entrant
from gwfbench._evaluation.first_call import example_among, tried
from gwfbench._evaluation.host import Host
from gwfbench._evaluation.settings import Settings, check_whole
from gwfbench._evaluation.workers.pool import Sandbox
from gwfbench._io.problem_json import save_all
from gwfbench._kinds.registry import KINDS, KindLike, names_a_file
from gwfbench._solvers.declaration import declare
from gwfbench._solvers.loading import SolverLike
from gwfbench._solvers.names import SolverFile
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
from gwfbench._workflows.validate.own_trials import Sampled
from gwfbench._workflows.validate.search import Search
from gwfbench._workflows.validate.trials import Generated, known_trials

__all__ = ["TIMEOUT", "TRIALS", "WARNING", "validate"]

TRIALS = 400
TIMEOUT = 5.0
_MOST_CASES_SHOWN = 6


def _kind(solver: Entrant, given: KindLike | None, host: Host) -> Kind:
    declared = solver.declaration.kinds or frozenset()
    if given is None and isinstance(file := solver.reference, SolverFile) and not file.is_matlab:
        is_own = Path(file.path).name in declared or not declared
        given = file.path if is_own and defines_a_kind(file.source) else None
    if given is None and (len(declared) != 1 or names_a_file(min(declared))):
        choices = sorted(declared) or [*sorted(KINDS), "or your own FILE.py"]
        raise InvalidProblem(f"say which kind to test: {', '.join(choices)}")
    kind = host.kind(given or min(declared))
    if not solver.declaration.handles(kind.name):
        raise Unsupported(f"{solver.name} does not handle {kind} problems")
    return kind


def _features_named(solver: Entrant, kind: Kind) -> list[str]:
    """Those of the fields that it takes. It is not enough to take `peaks` and ignore them."""
    parameters, names = solver.declaration.parameters, list[str]()
    if isinstance(file := solver.reference, SolverFile) and file.is_a_call:
        names = re.findall(r"\b(\w+)\b(?!\s*=[^=])", file.function.partition("(")[2])
    elif parameters.names_fields(kind):
        names = list(parameters.names)
    # With `mimo`, no problem has gains.
    used = [
        name
        for name in kind.specs
        if name in names and (name != "channels" or "gains" not in names)
    ]
    return [feature for name in used if isinstance(feature := kind.specs[name].feature, str)]


def _features(solver: Entrant, kind: Kind, given: str | Iterable[str] | None) -> frozenset[str]:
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
    with Sandbox() as sandbox:
        solver = entrant(given, sandbox)
        host = Host(sandbox, settings)
        kind = _kind(solver, kind, host)
        features = _features(solver, kind, features)
        published = list(known_trials("published", kind.name, features))
        known = [*published, *known_trials("pitfalls", kind.name, features)]
        generated = (
            Sampled(kind, host, seed, trials)
            if kind.user_code
            else Generated(kind.name, features, seed, trials)
        )
        firsts = [trial.problem for trial in known or itertools.islice(generated, 1)]
        solver = tried(solver, example_among(firsts, solver), sandbox, settings)
        search = Search(sandbox, solver, settings)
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
        if line := solver.as_matlab(finding.problem):
            lines.append(f"  in MATLAB: {line}")
        if out:
            path = out / (f"{stem}.json" if saved[stem] == 1 else f"{stem}-{saved[stem]}.json")
            with naming(out):
                out.mkdir(parents=True, exist_ok=True)
                save_all([*finding.after, finding.problem], path)
            replay = solver.replay(
                str(path), kind_of(finding.problem), settings, finding.outcome.status
            )
            lines.append(f"  replay: {replay}" if replay else f"  saved as {path}")
    return saved["counterexample"]
