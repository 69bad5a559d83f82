"""The certified path, from one problem to a batch in a file."""

import os
import subprocess
import sys
import tempfile
import threading
from functools import partial
from pathlib import Path

import numpy as np

from .common import Timed, subject, workload_version

_VERSION = workload_version(__file__)
_SCRIPT = (
    "import numpy, gwfsolvers; numpy.save('q.npy', gwfsolvers.waterfill(numpy.load('g.npy'), 64))"
)
_SOLVE = "solve g.npy --axes batch,channel --kind max_rate --budget 64 --out p.npy"


def rayleigh(*shape):
    return np.random.default_rng(0).exponential(size=shape)


def certifying(gains):
    """Build, solve and verify. It returns the rates."""
    solve, verify, kind = (subject("gwfbench", name) for name in ("solve", "verify", "MaxRate"))
    build = kind if gains.ndim == 1 else subject(kind, "batch")

    def certify():
        problem = build(gains=gains, budget=64)
        verdict = verify(problem, solve(problem))
        assert verdict
        return verdict.objective

    return certify


def _batch_fields(gains):
    """By case: the problem class, and its fields beside these 4,000 x 64 gains."""
    epochs = {"arrivals": np.random.default_rng(1).uniform(0, 2, gains.shape), "battery": 2}
    groups = {"groups": np.arange(64) % 8, "group_min": 6, "group_max": 10}
    return {
        "harvest": ("Harvest", epochs),
        "priced": ("Priced", {"budget": 64, "price": 0.38}),
        "bit_loading": ("BitLoading", {"budget": 6400}),
        "bit_loading total_bits": ("BitLoading", {"total_bits": 256}),
        "completion": ("Completion", epochs | {"bits": 25}),
        "completion continuous": ("Completion", epochs | {"bits": 25, "time": "continuous"}),
        "max_rate groups": ("MaxRate", groups | {"budget": 64}),
        "min_power groups": ("MinPower", groups | {"rate": 64, "group_max": 24}),
        "multiuser": ("MultiUser", {"gains": gains.reshape(-1, 4, 16), "rates": 8}),
    }


def solving_and_verifying(batch):
    solve, verify = subject("gwfbench", "solve"), subject("gwfbench", "verify")

    def certify():
        assert verify(batch, solve(batch))

    return certify


def batch_for(case, gains):
    name, fields = _batch_fields(gains)[case]
    return subject(subject("gwfbench", name), "batch")(**{"gains": gains} | fields)


def matrix_batch(kind):
    """32 problems, of 4 users on 16 tones, or of 8 channels under antenna limits."""
    parts = np.random.default_rng(0).normal(size=(2, 32, 4, 16, 4, 4)) / np.sqrt(2)
    channels = parts[0] + 1j * parts[1]
    name, fields = {
        "sum_rate": ("SumRate", {"channels": channels[..., :2], "budgets": 160}),
        "multi_limit": ("MultiLimit", {"channels": channels[:, 0, :8], "antenna_limits": 20}),
    }[kind]
    return subject(subject("gwfbench", name), "batch")(**fields)


def verifying(gains, dtype):
    """The right powers for `max_rate`, as a bare array of this type."""
    batch = subject(subject("gwfbench", "MaxRate"), "batch")(gains=gains, budget=64)
    power, verify = subject("gwfbench", "solve")(batch).power, subject("gwfbench", "verify")
    call = partial(verify, batch, power.astype(dtype))
    assert call()
    return call


def on_one_thread(call):
    def alone():
        before, os.environ["GWFBENCH_THREADS"] = os.environ.get("GWFBENCH_THREADS", ""), "1"
        try:
            return call()
        finally:
            os.environ["GWFBENCH_THREADS"] = before

    return alone


def _peak_bytes(words, folder):
    """The child's own. The figure that the system keeps starts from the size of its parent."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process, peak = subprocess.Popen([sys.executable, *words], cwd=folder, **quiet), 0
    (waiter := threading.Thread(target=process.wait)).start()
    while waiter.is_alive():
        waiter.join(0.01)
        try:
            status = Path(f"/proc/{process.pid}/status").read_text()
            peak = 1024 * int(status.partition("VmHWM:")[2].split()[0])
        except (OSError, IndexError):
            pass
    assert process.returncode == 0
    return peak


def command_and_script(folder, rows):
    """Each solves a file of gains in a new process, and returns its peak memory, on Linux."""
    np.save(Path(folder, "g.npy"), rayleigh(rows, 64))
    commands = ["-m", "gwfbench", *_SOLVE.split()], ["-c", _SCRIPT]
    return [partial(_peak_bytes, words, folder) for words in commands]


class Certified(Timed):
    version = _VERSION
    params, param_names = ["64", "100000x64", "100000x64 one-thread"], ["case"]

    def prepare(self, case):
        shape, _, alone = case.partition(" ")
        call = certifying(rayleigh(*map(int, shape.split("x"))))
        return on_one_thread(call) if alone else call

    def time_build_solve_verify(self, case):
        self.loop()


class Kinds(Timed):
    version, timeout = _VERSION, 600
    params = [*_batch_fields(rayleigh(1, 64)), "sum_rate", "multi_limit"]
    param_names = ["case"]

    def prepare(self, case):
        is_matrix = case in ("sum_rate", "multi_limit")
        batch = matrix_batch(case) if is_matrix else batch_for(case, rayleigh(4000, 64))
        return solving_and_verifying(batch)

    def time_solve_verify(self, case):
        self.loop()


class BareAnswers(Timed):
    version = _VERSION
    params, param_names = ["float64", "float32"], ["dtype"]

    def prepare(self, dtype):
        return verifying(rayleigh(4000, 64), dtype)

    def time_verify(self, dtype):
        self.loop()


class ListOfGains(Timed):
    version = _VERSION

    def prepare(self):
        return partial(subject("gwfsolvers", "waterfill"), rayleigh(3865).tolist(), 3865)

    def time_waterfill(self):
        self.loop()


class SolveFile:
    version, timeout = _VERSION, 300
    number, repeat, rounds, warmup_time = 1, 3, 1, 0

    def setup(self):
        subject(subject("gwfbench", "MaxRate"), "batch")
        self.folder = tempfile.TemporaryDirectory()
        self.command, _ = command_and_script(self.folder.name, 100_000)
        certifying(rayleigh(2, 64))()

    def time_command(self):
        self.command()

    def track_peak_memory(self):
        return self.command()

    track_peak_memory.unit = "bytes"


class Sweep(Timed):
    version = _VERSION

    def prepare(self):
        return partial(subject("gwfbench", "sweep"), over="snr_db=-10:5:30", draws=1000, size=64)

    def time_sweep(self):
        self.loop()
