"""An output is whole and from one run, or else it is as it was before."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gwfbench
from gwfbench._io import writing
from gwfbench._io.writing import Outputs, write_files
from support import COMMAND, python, wait_for

PROBLEM = gwfbench.MaxRate(gains=[2, 1], budget=1)


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def on_a_small_disk(folder, most_bytes, line):
    """Runs a command that can write no file beyond that size."""
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))

    command = [*COMMAND, *line.split()]
    return subprocess.run(command, cwd=folder, preexec_fn=limit, capture_output=True, text=True)


def test_two_writers_of_one_file_do_not_mix(tmp_path):
    path = tmp_path / "p.csv"
    with Outputs() as first, first.open(path) as file:
        file.write(b"first, and longer")
        write_files({path: "second"})
        assert path.read_text() == "second"
    assert contents(tmp_path) == {"p.csv": b"first, and longer"}


@pytest.mark.parametrize("failing", [0, 1, 2])
def test_files_that_belong_together_change_together(tmp_path, monkeypatch, failing):
    old = {"table": b"old", "figure": b"old"}
    write_files({tmp_path / name: content for name, content in old.items()})
    names, replace, failed = ["table", "new", "figure"], Path.replace, []

    def replace_or_fail(source, target):
        if target.name == names[failing] and not failed:
            failed.append(target)
            raise PermissionError(13, "Permission denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", replace_or_fail)
    with pytest.raises(OSError, match=f"cannot write .*{names[failing]}: Permission denied"):
        write_files({tmp_path / name: "new" for name in names})
    assert contents(tmp_path) == old


def test_a_link_a_mode_and_a_device_survive(tmp_path):
    real, link = tmp_path / "real.json", tmp_path / "link.json"
    real.touch(0o600)
    link.symlink_to(real)
    gwfbench.save(PROBLEM, link)
    assert (link.is_symlink(), real.stat().st_mode & 0o777) == (True, 0o600)
    assert gwfbench.load(real) == PROBLEM
    code = "import gwfbench as g; g.save(g.MaxRate(gains=[2], budget=1), '/dev/stdout')"
    assert '"kind": "max_rate"' in python(code)


def test_only_the_drafts_of_a_dead_process_are_removed(tmp_path):
    kill = "import os, sys, pathlib; from gwfbench._io.writing import Outputs\n"
    kill += "Outputs().reserve(pathlib.Path(sys.argv[1])); os._exit(1)"
    with Outputs() as live:
        draft = live.reserve(tmp_path / "a")
        subprocess.run([sys.executable, "-c", kill, tmp_path / "b"])
        assert len(contents(tmp_path)) == 2
        writing._remove_abandoned_drafts.cache_clear()
        write_files({tmp_path / "c": ""})
        assert set(contents(tmp_path)) == {draft.name, "c"}


@pytest.mark.parametrize(
    "line",
    [
        "solve p.json --out file/p.csv",
        "solve p.json --plot file/p.png",
        "sweep --over budget=1,2 --out file/run",
        "compare p.json --out file/run",
        "validate --kind max_rate --out file/run",
    ],
)
def test_a_bad_output_is_refused_before_any_solver_runs(cli, line):
    gwfbench.save(PROBLEM, "p.json")
    Path("file").touch()
    Path("my.py").write_text("def solve(problem): open('ran', 'w')")
    solver = ["my.py:solve"] if line.startswith("validate") else ["--solver", "my.py:solve"]
    cli(*line.split(), *solver).refused("cannot write", "file/")
    assert not Path("ran").exists()


@pytest.mark.long
@pytest.mark.parametrize("name", ["p.csv", "p.npy", "p.mat"])
def test_a_full_disk_names_the_file_and_leaves_the_old_one(tmp_path, name):
    np.save(tmp_path / "g.npy", np.ones((300, 64)))
    (tmp_path / name).write_text("old")
    before = contents(tmp_path)
    line = f"solve g.npy --axes batch,channel --budget 1 --out {name}"
    gwfbench.verify(
        batch := gwfbench.MaxRate.batch(gains=[[1] * 64], budget=1), gwfbench.solve(batch)
    )
    done = on_a_small_disk(tmp_path, 100_000, line)
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1] == f"gwfbench: cannot write {name}: File too large"
    assert contents(tmp_path) == before


@pytest.mark.long
def test_a_failed_figure_leaves_the_old_table_and_loses_no_result(cli, tmp_path):
    line = "sweep --over budget=1,2 --out run --draws"
    assert cli(*line.split(), 5).code == 0
    before = {name: text for name, text in contents("run").items() if "sqlite" not in name}
    done = on_a_small_disk(tmp_path, len(before["sweep.png"]) // 2 + 20_000, f"{line} 6")
    assert (done.returncode, "cannot write run/" in done.stderr) == (2, True), done.stderr
    assert {name: text for name, text in contents("run").items() if "sqlite" not in name} == before
    assert "answers are already done" in cli(*line.split(), 6).err


@pytest.mark.long
def test_two_solves_with_one_output_each_write_a_whole_file(start, tmp_path):
    np.save("g.npy", np.ones((6, 2)))
    Path("my.py").write_text(
        "import os, time\n"
        "def even(gains, budget):\n"
        "    open(f'waiting-{budget}', 'w').close()\n"
        "    while not os.path.exists('open'): time.sleep(0.01)\n"
        "    return gains * budget / 2\n"
    )
    line = "solve g.npy --axes batch,channel --solver my.py:even --out p.npy --budget"
    runs = [start([*COMMAND, *line.split(), budget]) for budget in "24"]
    wait_for(lambda: len(list(tmp_path.glob("waiting-*"))) == 2)
    Path("open").touch()
    assert [run.wait(120) for run in runs] == [0, 0]
    assert np.unique(np.load("p.npy")).tolist() in ([1], [2])
    assert not [name for name in os.listdir() if name.startswith(".")]  # noqa: PTH208


def test_a_table_names_the_only_problem_that_was_solved(cli):
    np.save("g.npy", [[0, 0], [1, 1]])
    assert cli("solve", "g.npy", "--axes=batch,channel", "--rate=2", "--out=p.csv").code == 1
    assert Path("p.csv").read_text().split() == [
        "problem,channel,power",
        "g[1],0,1.0",
        "g[1],1,1.0",
    ]
