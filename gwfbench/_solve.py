"""Running one solver on one problem."""

import dataclasses
from functools import cached_property
from typing import Any

import numpy as np

from gwfbench._allocation import Allocation, Array
from gwfbench._errors import (
    GwfbenchError,
    InvalidProblem,
    SolverFailed,
    Unsupported,
    one_line,
)
from gwfbench._problems.base import Problem
from gwfbench._problems.completion import InferredTime
from gwfbench._problems.fields import as_numbers, entry_name
from gwfbench._solvers import SolverLike, resolve


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Solution(Allocation):
    """An allocation, with the objective that the problem computed for it.

    A `priced` solution also has `regime`, `effective_price` and `usable`.
    A `multiuser` one has `rates` (users x tones) and `orders` (tones x users).
    """

    objective: float
    solver: str
    problem: Problem = dataclasses.field(repr=False)

    @cached_property
    def _details(self) -> dict[str, Any]:
        return self.problem._details(self)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._details:
            raise AttributeError(f"this solution has no {name!r}")
        return self._details[name]


class NotFinite(InvalidProblem):
    """An answer holds NaN or infinity."""


def _checked(name: str, values: Any, shape: tuple[int, ...], dtype: type = float) -> Array:
    if type(values) is not np.ndarray or values.dtype != dtype:
        values = as_numbers(name, values, dtype=dtype)
    if values.shape != shape:
        raise InvalidProblem(f"{name} has shape {values.shape}, but the problem needs {shape}")
    if not (finite := np.isfinite(values)).all():
        at = int(np.argmin(finite))
        raise NotFinite(f"{entry_name(name, shape, at)} is {values.flat[at]}")
    return values


def as_allocation(problem: Problem, answer: Any) -> Allocation:
    """Any form of answer as an allocation of finite arrays of the right shapes."""
    if answer is None:
        raise InvalidProblem("the answer is None, not an array of powers")
    if isinstance(answer, tuple) and len({np.ndim(part) for part in answer}) > 1:
        raise InvalidProblem("the answer is a tuple: return the powers alone, or an Allocation")
    channels = getattr(problem, "channels", None)
    if not isinstance(answer, Allocation):
        if channels is None or not isinstance(answer, np.ndarray) or answer.ndim != 3:
            return problem._completed(Allocation(_checked("power", answer, problem._power_shape)))
        traces = np.trace(as_numbers("covariances", answer, dtype=complex), axis1=1, axis2=2)
        answer = Allocation(traces.real, covariances=answer)
    fields: dict[str, Any] = {"power": _checked("power", answer.power, problem._power_shape)}
    if answer.grid_power is not None:
        fields["grid_power"] = _checked("grid_power", answer.grid_power, problem._power_shape)
    if answer.covariances is not None and channels is not None:
        shape = (problem.size, channels.shape[2], channels.shape[2])
        fields["covariances"] = _checked("covariances", answer.covariances, shape, complex)
    if answer.time is not None and not isinstance(answer.time, InferredTime):
        fields["time"] = float(_checked("time", answer.time, ()))
    if any(value is not getattr(answer, name) for name, value in fields.items()):
        answer = dataclasses.replace(answer, **fields)
    return problem._completed(answer)


def require_problem(problem: Any) -> None:
    if not isinstance(problem, Problem):
        raise InvalidProblem(
            f"expected a problem, not {type(problem).__name__}: "
            "build one with gwfbench.MaxRate(...) or gwfbench.load(...)"
        )


def solve(problem: Problem, solver: SolverLike = "exact") -> Solution:
    """Solve `problem` with a solver's name, "FILE.py:FUNCTION", or a function.

    Raises Infeasible, Unsupported or SolverFailed. Pass the solution to `verify` to certify it.
    """
    require_problem(problem)
    found = resolve(solver)
    if refusal := found.declaration.refusal(problem):
        raise Unsupported(f"{found.name} {refusal}")
    problem._check_feasible()
    try:
        answer = found.function(problem)
    except GwfbenchError:
        raise
    except (Exception, SystemExit) as error:
        raise SolverFailed(f"{found.name} raised {one_line(error)}") from error
    try:
        allocation = as_allocation(problem, answer)
    except InvalidProblem as error:
        raise SolverFailed(f"{found.name} returned no usable answer: {error}") from error
    return solution_of(problem, allocation, found.name)


_ALLOCATION_FIELDS = {field.name for field in dataclasses.fields(Allocation)}


def solution_of(problem: Problem, allocation: Allocation, solver: str) -> Solution:
    fields = {name: value for name, value in vars(allocation).items() if name in _ALLOCATION_FIELDS}
    objective = problem._objective(allocation)
    return Solution._of(**fields, objective=objective, solver=solver, problem=problem)
