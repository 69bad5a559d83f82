"""What the test modules share."""

import itertools
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest
from hypothesis import strategies as st

import gwfbench
from gwfbench import generators
from gwfbench._io.cases import cases, read_cases
from gwfbench._kinds.registry import KINDS

TESTS = Path(__file__).parent
ROOT = TESTS.parent
CASES = cases("published") | cases("pitfalls") | read_cases(TESTS / "cases" / "random.json")
MORE_CASES = read_cases(TESTS / "cases" / "matrices-and-bits.json")
LINK_CASES = read_cases(TESTS / "cases" / "sinr.json")
COMMAND = [sys.executable, "-m", "gwfbench"]
FAULTY = TESTS / "variants" / "faulty.py"
GATED = [*COMMAND, "compare", "--suite", "s.toml", "--solver", f"{FAULTY}:gated", "--out", "run"]
# Their solvers work in complex numbers.
UNCOUNTED = {"sum_rate", "multi_limit"}
UNTIMED = ["instance", "solver", "status", "objective", "bound", "gap", "operations", "reason"]


def measured_data(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{name} is public data that is not part of this repository")
    return path


needs_octave = pytest.mark.skipif(
    not (shutil.which("octave-cli") or shutil.which("octave")),
    reason="GNU Octave is not installed, so the MATLAB tests are skipped",
)


def feature_mixes(kind):
    features = KINDS[kind].features
    sizes = range(len(features) + 1)
    mixes = [mix for size in sizes for mix in itertools.combinations(features, size)]
    return [mix for mix in mixes if not {"continuous", "prepaid"} <= set(mix)]


@st.composite
def problems(draw, kind, snrs, within=None, largest=12):
    # The search closes quickly on every generator only up to this size.
    largest = min(largest, 6) if kind == "sinr_sum_rate" else largest
    allowed = [each for each in KINDS[kind].features if within is None or each in within]
    return generators.generate(
        draw(st.sampled_from(generators.names(kind, within=allowed))),
        kind,
        features=[each for each in allowed if draw(st.booleans())],
        size=draw(st.integers(1, largest)),
        seed=draw(st.integers(0, 10**6)),
        snr_db=draw(st.sampled_from(snrs)),
        **{axis: draw(st.integers(1, 3)) for axis in ("rx", "tx", "users")},
    )


def posed(model, **fields):
    """The problem of a model on these fields."""
    return gwfbench.kind_from(model, lambda rng, size: fields)(**fields)


def bare(solution):
    """The least that an answer to its problem can be."""
    needs_more = solution.problem.kind in ("sum_rate", "multi_limit")
    return (
        solution.covariances if needs_more and solution.covariances is not None else solution.power
    )


def certified(problem, solver="exact", tolerance=1e-10):
    solution = gwfbench.solve(problem, solver)
    verdict = gwfbench.verify(problem, solution, tolerance=tolerance)
    assert verdict.optimal, verdict.reason
    return solution


def overflows(tables):
    """What sticks out of the page, when pdflatex sets these in an article."""
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex on the PATH")
    inputs = "".join(f"\\input{{{path}}}\n\n" for path in tables)
    assert inputs
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "all.tex").write_text(
            rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{inputs}\end{{document}}"
        )
        command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "all.tex"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    return re.findall(r"Overfull .*\n.*", done.stdout)


def journal(folder):
    path = Path(folder) / "rows.jsonl"
    return path.read_text().splitlines() if path.exists() else []


def wait_for(condition):
    for _ in range(2400):
        if found := condition():
            return found
        time.sleep(0.05)
    pytest.fail("waited two minutes in vain")


def is_running(pid):
    status = Path(f"/proc/{pid}/status")
    return status.exists() and "zombie" not in status.read_text()


def python(code, **options):
    """The output of some code in a new interpreter, with its messages."""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr
