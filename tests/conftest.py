import json
import logging
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from gwfbench._cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def objects(self):
        assert self.code == 0, self.err
        return [json.loads(line) for line in self.out.splitlines()]

    def refused(self, *words):
        """Bad input gets exit code 2, and one line that names the cause."""
        (line,) = [line for line in self.err.splitlines() if not line.startswith("compiling ")]
        assert (self.code, self.out) == (2, "")
        assert all(word in line for word in words), line


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(logging.getLogger("gwfbench"), "handlers", [])

    def run(*args):
        with pytest.raises(SystemExit) as stop:
            main([str(arg) for arg in args])
        return Ran(stop.value.code, *capsys.readouterr())

    return run
