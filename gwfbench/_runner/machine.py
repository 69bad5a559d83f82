"""What a run records about where it ran."""

import hashlib
import json
import os
import platform
import re
import subprocess
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = ("gwfbench", "numpy", "numba", "scipy", "cvxpy", "clarabel", "scs")


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def host() -> str:
    """GWFBENCH_HOST keeps a machine's real name out of published results."""
    return os.environ.get("GWFBENCH_HOST") or platform.node()


@cache
def cpu() -> str:
    with suppress(OSError, IndexError):
        return re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    return platform.processor() or platform.machine()


@cache
def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"python": platform.python_version(), **libraries}


@cache
def judge_digest() -> str:
    """Changes with the code that judges and counts, and with the libraries under the solvers."""
    folders = ("_verify", "_problems", "_counting")
    sources = sorted(path for folder in folders for path in (_PACKAGE / folder).glob("*.py"))
    text = b"".join(path.read_bytes() for path in sources) + repr(versions()).encode()
    return hashlib.sha256(text).hexdigest()


def _commit() -> str:
    with suppress(OSError, subprocess.SubprocessError):
        if (_PACKAGE.parent / ".git").exists():
            command = ["git", "describe", "--always", "--dirty", "--exclude=*", "--abbrev=12"]
            return subprocess.check_output(command, cwd=_PACKAGE, text=True, timeout=10).strip()
    origin = json.loads(metadata.distribution("gwfbench").read_text("direct_url.json") or "{}")
    return origin.get("vcs_info", {}).get("commit_id", "unknown")


def description() -> dict[str, Any]:
    system = f"{platform.system()} {platform.machine()}"
    return {
        "commit": _commit(),
        "versions": versions(),
        "cpu": cpu(),
        "cores": cores(),
        "system": system,
    }
