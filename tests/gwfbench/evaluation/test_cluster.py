import os
import shutil
import socket
import sys
from pathlib import Path

import pandas as pd
import pytest
from distributed import Client

import gwfbench
from support import COMMAND, FAULTY, GATED, UNTIMED, journal, wait_for

DASK = [sys.executable, "-m", "dask"]
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, start):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        self.address, self._start, self._count = f"tcp://127.0.0.1:{port}", start, 0
        start([*DASK, "scheduler", *LOCAL, "--port", str(port)])

    def worker(self, *flags, path="", wait=True):
        command = [*DASK, "worker", self.address, *LOCAL, "--nthreads", "1", *flags]
        process = self._start(command, env=os.environ | {"PYTHONPATH": str(path)})
        self._count += 1
        if wait:
            with Client(self.address, timeout=60) as client:
                client.wait_for_workers(self._count, timeout=60)
        return process


@pytest.fixture
def cluster(start):
    return Cluster(start)


def logs():
    return "".join(path.read_text() for path in Path().glob("log-*"))


@pytest.mark.long
def test_the_rows_are_the_same_when_a_worker_is_killed(cluster, start, tmp_path):
    victim, survivor = cluster.worker("--no-nanny"), cluster.worker()
    solvers = ["--solver", "exact", "--solver", f"{FAULTY}:segfault"]
    run = start([*GATED, *solvers, "--scheduler", cluster.address])
    wait_for(lambda: list(tmp_path.glob(f"waiting-*-{victim.pid}")))
    victim.kill()
    (tmp_path / "open").touch()
    assert run.wait(180) == 0
    survivor.terminate()
    assert start([*GATED[:-1], "here", *solvers]).wait(120) == 0
    there, here = pd.read_csv("run/results.csv"), pd.read_csv("here/results.csv")
    pd.testing.assert_frame_equal(there[UNTIMED], here[UNTIMED])
    assert (len(there), set(there.executor)) == (18, {"dask"})
    assert there.worker.str.startswith("tcp://127.0.0.1").all()


@pytest.mark.long
def test_a_users_kind_travels_with_its_source(cluster, cli):
    cluster.worker("--no-nanny")
    cli("new", "costly.py")
    Path("s.toml").write_text('kinds = ["costly.py"]\nsizes = [3]')
    assert cli("compare", "--suite=s.toml", "--out=run", "--scheduler", cluster.address).code == 0
    table = pd.read_csv("run/results.csv")
    assert (len(table), set(table.status), set(table.executor)) == (3, {"optimal"}, {"dask"})


@pytest.mark.long
def test_the_run_says_when_no_worker_is_left_and_goes_on_with_the_next(cluster, start, tmp_path):
    only = cluster.worker("--no-nanny")
    run = start([*GATED, "--scheduler", cluster.address])
    wait_for(lambda: list(tmp_path.glob("waiting-*")))
    only.kill()
    wait_for(lambda: "no worker is left" in logs())
    (tmp_path / "open").touch()
    cluster.worker("--no-nanny", wait=False)
    assert run.wait(180) == 0
    assert list(pd.read_csv("run/results.csv").status) == ["optimal"] * 6


@pytest.mark.long
def test_a_worker_with_another_judge_is_not_believed(cluster, cli, tmp_path):
    copy = shutil.copytree(Path(gwfbench.__file__).parent, tmp_path / "other" / "gwfbench")
    with (copy / "_core" / "judging" / "dual.py").open("a") as judge:
        judge.write("\n_relative_gap = lambda *_: 0.0\n")
    Path("idle.py").write_text("def solve(problem): return 0 * problem.gains")
    command = "compare", "--suite=s.toml", "--solver=idle.py:solve", "--out=run", "--scheduler"
    cluster.worker("--no-nanny", path=copy.parent)
    ran = cli(*command, cluster.address)
    assert (ran.code, journal("run")) == (2, [])
    assert "no worker could run 6 of the 6 rows" in ran.err
    assert "its gwfbench is not the same" in ran.err
    cluster.worker("--no-nanny")
    assert cli(*command, cluster.address).code == 0
    assert list(pd.read_csv("run/results.csv").status) == ["suboptimal"] * 6


@pytest.mark.long
def test_a_module_that_a_worker_lacks_or_has_otherwise_is_no_result(cluster, start, tmp_path):
    for folder, share in [("here", 1), ("there", 0.5)]:
        Path(folder).mkdir()
        Path(folder, "cfg.py").write_text(f"SHARE = {share}")
    Path("mine.py").write_text(
        "import cfg, gwfbench\ndef solve(p): return gwfbench.solve(p).power * cfg.SHARE"
    )
    command = [*COMMAND, "compare", "--suite=s.toml", "--solver=mine.py:solve", "--out=run"]

    def exit_code():
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "here")}
        return start([*command, "--scheduler", cluster.address], env=environment).wait(120)

    cluster.worker("--no-nanny")
    cluster.worker("--no-nanny", path=tmp_path / "there")
    assert (exit_code(), journal("run")) == (2, [])
    assert "No module named 'cfg'" in logs()
    assert "its cfg.py is not the same" in logs()
    cluster.worker("--no-nanny", path=tmp_path / "here")
    assert exit_code() == 0
    assert list(pd.read_csv("run/results.csv").status) == ["optimal"] * 6


@pytest.mark.long
def test_a_sweep_gives_the_same_table_when_a_worker_is_killed(cluster, start, tmp_path):
    victim, _ = cluster.worker("--no-nanny"), cluster.worker()
    line = f"sweep --over size=3,5 --draws 400 --solver exact,equal --solver {FAULTY}:gated --out"
    run = start([*COMMAND, *line.split(), "there", "--scheduler", cluster.address])
    wait_for(lambda: list(tmp_path.glob(f"waiting-*-{victim.pid}")))
    victim.kill()
    (tmp_path / "open").touch()
    assert run.wait(300) == 0
    assert start([*COMMAND, *line.split(), "here"]).wait(120) == 0
    assert Path("there/sweep.csv").read_text() == Path("here/sweep.csv").read_text()
    assert pd.read_csv("there/sweep.csv").counted.tolist() == [400] * 6
