import shutil
import subprocess

from support import ROOT, python


def test_a_changed_workload_changes_every_benchmarks_version(tmp_path):
    copy = shutil.copytree(ROOT / "benchmarks", tmp_path / "benchmarks")
    code = (
        "from asv_runner.discovery import disc_benchmarks\n"
        "for each in disc_benchmarks('benchmarks'): print(each.version)"
    )
    before = python(code, cwd=tmp_path).split()
    subjects = copy / "subjects.py"
    subjects.write_text(subjects.read_text().replace('"max_rate": 512', '"max_rate": 64'))
    assert len(before) >= 6
    assert not set(before) & set(python(code, cwd=tmp_path).split())


def test_regress_never_compares_a_commit_with_itself(tmp_path):
    def run(*command):
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    def commit():
        run("git", "-c", "user.name=a", "-c", "user.email=a@b", "commit", "--allow-empty", "-mx")

    def regress(*settings):
        skipped = "--old-file=.venv/.installed-dev"
        return run("make", "-f", ROOT / "Makefile", skipped, "regress", "BIN=echo ", *settings)

    run("git", "init", "--initial-branch=main")
    commit()
    commit()
    assert "HEAD~1 HEAD" in regress().stdout
    assert "is HEAD itself" in regress("BASE=main").stderr
    run("git", "checkout", "-b", "work")
    commit()
    assert "main HEAD" in regress().stdout
