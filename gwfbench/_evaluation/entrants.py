"""Solvers in a form that can be sent to a worker. A user's file runs only there."""

import hashlib
import pickle
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from multiprocessing.reduction import ForkingPickler
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple

from gwfbench._core.kind import Kind, kind_of
from gwfbench._core.problem import Problem
from gwfbench._evaluation.settings import Settings
from gwfbench._evaluation.workers.guard import GUARD, LOADING
from gwfbench._evaluation.workers.pool import OURS, Sandbox, model_owner
from gwfbench._evaluation.workers.reads import Reads
from gwfbench._evaluation.workers.worker import Worker
from gwfbench._solvers import registered, resolve
from gwfbench._solvers.calls.octave.call import OctaveCall, pasteable
from gwfbench._solvers.calls.octave.session import digest_of, octave_program
from gwfbench._solvers.calls.parameters import Parameters
from gwfbench._solvers.declaration import Declaration
from gwfbench._solvers.loading import Solver, SolverLike
from gwfbench._solvers.names import SolverFile, is_ours, locate, split_options
from gwfbench._utils import machine
from gwfbench._utils.errors import SolverFailed, Unsupported, one_line
from gwfbench._utils.fingerprint import is_users, package_digest, source_fingerprint
from gwfbench._utils.shell import as_argument, command_line, shortest
from gwfbench._utils.user_modules import pickled


class Called(NamedTuple):
    """A function that is in no file, and the call that was found for it."""

    function: Any
    text: str


# A registered name, a file, or a pickled function.
Reference = str | SolverFile | bytes | Called


@dataclass(frozen=True)
class Entrant:
    """A solver that is entered in a run.

    fingerprint: changes with its code, and with where its imports come from.
    reads: the local files that it read while it was loading.
    """

    name: str
    reference: Reference
    declaration: Declaration
    fingerprint: str
    reads: Reads

    def replay(self, problem_file: str, kind: Kind, settings: Settings, status: str) -> str:
        """The command that runs this solver again, from the current folder."""
        if isinstance(self.reference, bytes | Called) or (
            kind.user_code and not kind.user_code.flag
        ):
            return ""
        solver = self.reference
        if isinstance(solver, SolverFile):
            solver = shortest(solver.path) + f":{solver.function}" * bool(solver.function)
        words = ["gwfbench", "solve", as_argument(problem_file), "--solver", solver]
        if kind.user_code:
            words += ["--kind", shortest(kind.user_code.flag)]
        if settings.tolerance != Settings.tolerance:
            words += ["--tolerance", f"{settings.tolerance:g}"]
        if status in ("timeout", "crashed"):
            words += ["--timeout", f"{settings.timeout:g}", "--memory", str(settings.memory_mb)]
        return command_line(words)

    def as_matlab(self, problem: Problem) -> str:
        """A line that makes the same call in MATLAB, if it is a MATLAB function."""
        if not isinstance(file := self.reference, SolverFile) or not file.is_matlab:
            return ""
        return pasteable(file.function, Path(file.path).stem, problem)


def owner_of(reference: Reference) -> str:
    """Solvers with the same owner share a worker, as they would share their author's process."""
    if isinstance(reference, SolverFile):
        return reference.path
    if isinstance(reference, Called):
        return owner_of(reference.function)
    if isinstance(reference, bytes):
        return "<functions>"
    point = registered().get(split_options(reference)[0])
    return reference if point and not is_ours(point) else OURS


def worker_for(reference: Reference, sandbox: Sandbox, problem: Problem | None = None) -> Worker:
    owner, code = owner_of(reference), problem and kind_of(problem).user_code
    return sandbox.worker(model_owner(code.owner) if code and owner == OURS else owner)


def _by_value(_: Any, value: Any) -> Any:
    if isinstance(value, FunctionType | type) and is_users(value.__module__):
        return pickle.loads, (pickled(value),)
    return NotImplemented


@cache
def loaded(reference: Reference) -> Solver:
    if isinstance(reference, Called):
        found = loaded(reference.function)
        assert found.callee
        declared = replace(found.declaration, parameters=Parameters())
        return Solver(found.name, found.callee.calling(reference.text), declared)
    with GUARD.limiting(LOADING):
        if not isinstance(reference, bytes):
            return resolve(reference)
        # What came here by value has no name by which the solver's own pool could send it on.
        ForkingPickler.reducer_override = _by_value  # type: ignore[method-assign, assignment]
        return resolve(pickle.loads(reference))


def warmed(reference: Reference, problem: Problem) -> Solver:
    try:
        if code := kind_of(problem).user_code:
            with GUARD.limiting(LOADING):
                code.load()
        found = loaded(reference)
        for module in found.declaration.imports:
            import_module(module)
        with GUARD.limiting(LOADING):
            if isinstance(function := found.ready_for(problem), OctaveCall):
                function.start()
    except Exception as error:
        raise Unsupported(one_line(error)) from None
    return found


def _declaration(reference: Reference) -> Declaration:
    try:
        return loaded(reference).declaration
    except Exception as error:
        raise Unsupported(one_line(error)) from None


def _fingerprint(reference: Reference, given: SolverLike) -> str:
    """The files that a solver reads are not in this. Each row lists its own."""
    if owner_of(reference) == OURS:
        return ""
    code: Any
    if isinstance(reference, SolverFile):
        code = reference
        if reference.is_matlab:
            program = Path(octave_program()).resolve()
            code = (
                reference,
                digest_of(Path(reference.path).parent),
                program,
                program.stat().st_mtime,
            )
    elif isinstance(reference, str):
        point = registered()[split_options(reference)[0]]
        code = point.value, package_digest(point.module.partition(".")[0])
    else:
        code = source_fingerprint(resolve(given).function)
    return hashlib.sha256(repr((code, machine.surroundings())).encode()).hexdigest()


def entrant(given: SolverLike, sandbox: Sandbox) -> Entrant:
    reference: Reference
    if isinstance(given, str | SolverFile):
        reference = locate(given) if isinstance(given, str) else given
        name = reference if isinstance(reference, str) else reference.name
    else:
        found = resolve(given)
        name, reference = found.name, pickled(found.function)
    worker = worker_for(reference, sandbox)
    try:
        declaration = worker.call(LOADING.timeout, _declaration, reference)
    except SolverFailed as error:
        raise Unsupported(f"while it was loading, {name} {error}") from None
    return Entrant(name, reference, declaration, _fingerprint(reference, given), worker.reads())
