"""Solvers in a form that can be sent to a worker. A user's file runs only there."""

import hashlib
import os
import pickle
import shlex
import sys
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import cloudpickle

from gwfbench._errors import SolverFailed, Unsupported, one_line
from gwfbench._fingerprint import INSTALLED, source_fingerprint
from gwfbench._runner.guard import GUARD
from gwfbench._runner.sandbox import Sandbox
from gwfbench._runner.settings import Settings
from gwfbench._solvers import Declaration, Solver, SolverFile, SolverLike, locate, resolve

# A registered name, a file, or a pickled function.
Reference = str | SolverFile | bytes
_LOADING = Settings(timeout=120, memory_mb=2**20)
_OURS = ("gwfbench", "gwfsolvers", "gwfbaselines")


@dataclass(frozen=True)
class Entrant:
    name: str
    reference: Reference
    declaration: Declaration
    fingerprint: str

    def replay(self, problem_file: str, settings: Settings, status: str) -> str:
        """The command that runs this solver again, from the current folder."""
        if isinstance(self.reference, bytes):
            return ""
        solver = self.reference
        if isinstance(solver, SolverFile):
            solver = f"{_shortest(solver.path)}:{solver.function}"
        # A name that starts with a dash would be taken for a flag.
        file = f"./{problem_file}" if problem_file.startswith("-") else problem_file
        words = ["gwfbench", "solve", file, "--solver", solver]
        if settings.tolerance != Settings.tolerance:
            words += ["--tolerance", f"{settings.tolerance:g}"]
        if status in ("timeout", "crashed"):
            words += ["--timeout", f"{settings.timeout:g}", "--memory", str(settings.memory_mb)]
        return shlex.join(words)


def _shortest(path: str) -> str:
    return os.path.relpath(path) if Path(path).is_relative_to(Path.cwd()) else path


@cache
def loaded(reference: Reference) -> Solver:
    with GUARD.limiting(_LOADING):
        return resolve(pickle.loads(reference) if isinstance(reference, bytes) else reference)


def warmed(reference: Reference) -> Solver:
    found = loaded(reference)
    for module in found.declaration.imports:
        import_module(module)
    return found


def _describe(reference: Reference) -> tuple[Declaration, str]:
    try:
        found = loaded(reference)
    except Exception as error:
        raise Unsupported(one_line(error)) from None
    source = reference.source if isinstance(reference, SolverFile) else b""
    code = source_fingerprint(found.function).encode()
    return found.declaration, hashlib.sha256(source + code).hexdigest()


def _pickled(function: Any) -> bytes:
    """By value where that works, since a worker cannot import a test module or a script."""
    module = sys.modules.get(getattr(function, "__module__", None) or "")
    file = getattr(module, "__file__", None) or ""
    if module and not file.startswith(INSTALLED) and module.__name__.split(".")[0] not in _OURS:
        cloudpickle.register_pickle_by_value(module)
        try:
            return cloudpickle.dumps(function)
        except (pickle.PicklingError, TypeError):
            pass
        finally:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        return cloudpickle.dumps(function)
    except (pickle.PicklingError, TypeError) as error:
        raise Unsupported(f"the solver cannot be sent to a worker: {one_line(error)}") from None


def entrant(given: SolverLike, sandbox: Sandbox) -> Entrant:
    reference: Reference
    if isinstance(given, str | SolverFile):
        reference = locate(given) if isinstance(given, str) else given
        name = reference if isinstance(reference, str) else reference.name
    else:
        found = resolve(given)
        name, reference = found.name, _pickled(found.function)
    try:
        declaration, fingerprint = sandbox.call(_LOADING.timeout, _describe, reference)
    except SolverFailed as error:
        raise Unsupported(f"while it was loading, {name} {error}") from None
    if isinstance(reference, bytes):
        # Only here can we see the function's module.
        fingerprint += source_fingerprint(found.function)
    return Entrant(name, reference, declaration, fingerprint)
