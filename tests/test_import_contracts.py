"""`lint-imports` fails as soon as a judge and a solver share a helper."""

import os
import shutil
import subprocess
import sys

import pytest

from support import ROOT

JUDGE = "gwfbench/_kinds/multi_limit/judge.py"
SOLVER = "gwfsolvers/_exact/multi_limit.py"
BASELINE = "gwfbaselines/_models/multi_limit.py"
JUDGES_HELPER = "from gwfbench._kinds.multi_limit.limits import usage"
SOLVERS_HELPER = "from gwfbench._solver_math.multi_limit import factors_of"
NEW_HELPER = "from gwfbench._core.shared import helper"
SOLVERS, KIT, JUDGES = "Solvers and baselines use only", "The kit passes", "Judges use no"


def broken_contracts(folder, added_lines):
    """Lints a copy of the packages, with a line added to some of the files."""
    for package in ("gwfbench", "solvers/gwfsolvers", "baselines/gwfbaselines"):
        copy = folder / package.rpartition("/")[2]
        shutil.copytree(ROOT / package, copy, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", folder)
    (folder / "gwfbench/_core/shared.py").write_text("def helper(): ...\n")
    for name, line in added_lines.items():
        (folder / name).write_text(f"{(folder / name).read_text()}\n{line}\n")
    code = "from importlinter.cli import lint_imports_command as run; run(['--no-cache'])"
    environment = os.environ | {"PYTHONPATH": str(folder), "COLUMNS": "200"}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True
    )
    broken = [line for line in done.stdout.splitlines() if " BROKEN" in line]
    assert done.returncode == bool(broken), done.stdout + done.stderr
    return broken


def test_the_packages_keep_every_contract(tmp_path):
    assert broken_contracts(tmp_path, {}) == []


@pytest.mark.parametrize(
    ("added_lines", "contract"),
    [
        ({JUDGE: SOLVERS_HELPER}, JUDGES),
        ({JUDGE: "from gwfsolvers._pour import pour"}, JUDGES),
        ({JUDGE: NEW_HELPER, "gwfbench/_core/shared.py": SOLVERS_HELPER}, JUDGES),
        ({SOLVER: JUDGES_HELPER}, SOLVERS),
        ({BASELINE: "from gwfbench._core.judging.bounds import dual_term"}, SOLVERS),
        ({"gwfbench/_solver_math/multi_limit.py": JUDGES_HELPER}, SOLVERS),
        ({JUDGE: NEW_HELPER, SOLVER: NEW_HELPER}, SOLVERS),
        ({"gwfbench/_kit.py": JUDGES_HELPER}, KIT),
        ({JUDGE: NEW_HELPER, "gwfbench/_kit.py": NEW_HELPER}, KIT),
    ],
)
def test_a_shared_helper_breaks_a_contract(tmp_path, added_lines, contract):
    assert any(line.startswith(contract) for line in broken_contracts(tmp_path, added_lines))
