"""Running one solver on one problem."""

import dataclasses
from functools import cached_property
from typing import Any

from gwfbench._errors import (
    BadCall,
    GwfbenchError,
    InvalidProblem,
    SolverFailed,
    Unsupported,
    one_line,
)
from gwfbench._protocol.allocation import Allocation
from gwfbench._protocol.kind import as_allocation, kind_of, objective_of
from gwfbench._protocol.problem import Problem
from gwfbench._solvers import resolve
from gwfbench._solvers.loading import SolverLike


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
        return kind_of(self.problem).details(self.problem, self)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._details:
            raise AttributeError(f"this solution has no {name!r}")
        return self._details[name]


def require_problem(problem: Any) -> None:
    if not isinstance(problem, Problem):
        raise InvalidProblem(
            f"expected a problem, not {type(problem).__name__}: "
            "build one with gwfbench.MaxRate(...) or gwfbench.load(...)"
        )


def solve(problem: Problem, solver: SolverLike | None = None) -> Solution:
    """Solve `problem` with a solver's name, a function, or one in a file: see docs/functions.md.

    The default is `exact`, or `clarabel` for a kind of your own.
    Raises Infeasible, Unsupported or SolverFailed. Pass the solution to `verify` to certify it.
    """
    require_problem(problem)
    kind = kind_of(problem)
    found = resolve(kind.default_solver if solver is None else solver)
    if refusal := found.declaration.refusal(problem):
        raise Unsupported(f"{found.name} {refusal}")
    kind.check_feasible(problem)
    try:
        function = found.ready_for(problem)
    except BadCall as error:
        raise Unsupported(str(error)) from None
    try:
        answer = function(problem)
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
    objective = objective_of(problem, allocation)
    return Solution._of(**fields, objective=objective, solver=solver, problem=problem)
