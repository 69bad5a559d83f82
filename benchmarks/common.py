"""Timing and skipping, as asv needs them."""

import hashlib
import math
import time
from importlib import import_module
from pathlib import Path

_SAMPLE_SECONDS = 0.03
# asv runs this suite on older commits too, where these modules had other names.
_FORMER_NAMES = {
    "gwfbench._solvers.counting": "gwfbench._counting",
    "gwfbench._io.inputs": "gwfbench._files.inputs",
    "gwfbench._io.reading": "gwfbench._files.reading",
}


def _imported(module):
    try:
        return import_module(module)
    except ImportError:
        return import_module(_FORMER_NAMES.get(module, module))


def subject(module, name):
    """An attribute of a module or a class. asv skips the benchmark at a commit that lacks it."""
    try:
        return getattr(_imported(module) if isinstance(module, str) else module, name)
    except (ImportError, AttributeError) as error:
        raise NotImplementedError(str(error)) from error


def workload_version(file):
    """asv compares only results of one version, and by itself would hash only the timed method."""
    sources = [Path(file), Path(__file__), Path(__file__).with_name("subjects.py")]
    return hashlib.sha256("".join(s.read_text("utf-8") for s in sources).encode()).hexdigest()


class Timed:
    """With a `setup`, asv times one call at a time, which is too coarse for microseconds.

    So each sample is a loop of calls, on a clock that runs that many times slower.
    """

    rounds = 2
    repeat = (3, 10, 1.5)
    warmup_time = 0
    prepared = None

    def setup(self, *params):
        if self.prepared != params:
            self.call = self.prepare(*params)
            self.call()
            started = time.perf_counter()
            self.call()
            self.calls = math.ceil(_SAMPLE_SECONDS / (time.perf_counter() - started))
            self.timer = lambda: time.perf_counter() / self.calls
            self.prepared = params

    def loop(self):
        for _ in range(self.calls):
            self.call()
