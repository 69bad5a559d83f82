"""What a run records about where it ran."""

import hashlib
import json
import os
import platform
import re
import subprocess
import sys
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from gwfbench._utils.fingerprint import OUR_PACKAGES, package_digest
from gwfbench._utils.threads import cores

_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = ("gwfbench", "numpy", "numba", "scipy", "cvxpy", "clarabel", "scs")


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
def code_digest() -> str:
    """Changes with any of gwfbench's own code: its judge, its counting and its solvers."""
    return hashlib.sha256("".join(map(package_digest, OUR_PACKAGES)).encode()).hexdigest()


def surroundings() -> str:
    """What decides where a user's imports come from, with every installed package's version."""
    folders = (Path(entry) for entry in sys.path if entry)
    installed = sorted({found.name for folder in folders for found in folder.glob("*.dist-info")})
    return repr((Path.cwd(), os.environ.get("PYTHONPATH"), installed))


def _git(*words: str) -> str:
    command = ["git", *words]
    return subprocess.check_output(command, cwd=_PACKAGE.parent, text=True, timeout=10).strip()


def _commit() -> str:
    with suppress(OSError, subprocess.SubprocessError):
        if (_PACKAGE.parent / ".git").exists():
            # A report that is being remade is no change to the code.
            changes = _git("status", "--porcelain", "--untracked-files=no", "--", ":!reports")
            return _git("rev-parse", "--short=12", "HEAD") + "-dirty" * bool(changes)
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
