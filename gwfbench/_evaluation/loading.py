"""Loading a solver in the process that runs it, where loading is neither timed nor limited."""

import pickle
import sys
from functools import cache
from importlib import import_module
from multiprocessing.reduction import ForkingPickler
from types import FunctionType
from typing import Any

from gwfbench._core.kind import kind_of
from gwfbench._core.problem import Problem
from gwfbench._evaluation.workers.guard import GUARD, LOADING
from gwfbench._solvers.calls.octave.call import OctaveCall
from gwfbench._solvers.loading import Solver, resolve
from gwfbench._solvers.spec import SolverSpec
from gwfbench._utils.errors import Unsupported, one_line
from gwfbench._utils.fingerprint import is_users
from gwfbench._utils.user_modules import pickled


def _by_value(_: Any, value: Any) -> Any:
    if isinstance(value, FunctionType | type) and is_users(value.__module__):
        return pickle.loads, (pickled(value),)
    return NotImplemented


@cache
def loaded(spec: SolverSpec) -> Solver:
    if spec.is_pickled:
        # What came here by value has no name by which the solver's own pool could send it on.
        ForkingPickler.reducer_override = _by_value  # type: ignore[method-assign, assignment]
    try:
        with GUARD.limiting(LOADING):
            return resolve(spec)
    except Exception as error:
        raise Unsupported(one_line(error)) from None


def ready_solver(spec: SolverSpec, problem: Problem) -> Solver:
    """The solver, with all loaded that its first call on such a problem would need."""
    solver = loaded(spec)
    try:
        for module in solver.declaration.imports:
            import_module(module)
        with GUARD.limiting(LOADING):
            kind_of(problem).code.load()
            if isinstance(function := solver.ready_for(problem), OctaveCall):
                function.start()
    except Exception as error:
        raise Unsupported(one_line(error)) from None
    return solver


def close_figures() -> None:
    """In a worker, those that a solver drew would pile up."""
    if GUARD.is_installed and (pyplot := sys.modules.get("matplotlib.pyplot")):
        pyplot.close("all")
