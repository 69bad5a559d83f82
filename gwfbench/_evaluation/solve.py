"""Running one solver on one problem, or on a batch."""

import dataclasses
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any, overload

import numpy as np

from gwfbench._core.allocation import Allocation
from gwfbench._core.batch import Batch, naming_entry
from gwfbench._core.batch_answers import entries_of, entry_of, put_entry, stack_of, stacked
from gwfbench._core.kind import as_allocation, kind_of, objective_of
from gwfbench._core.precision import precision_of, remember_precision
from gwfbench._core.problem import Problem
from gwfbench._core.tensors import without_tensors
from gwfbench._solvers import resolve
from gwfbench._solvers.calls.batches import BatchFields, WrongCount, answers_to
from gwfbench._solvers.loading import Solver
from gwfbench._solvers.spec import SolverLike
from gwfbench._utils.errors import (
    BadCall,
    GwfbenchError,
    InvalidProblem,
    SolverFailed,
    Unsupported,
    one_line,
)
from gwfbench._utils.threads import for_each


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


class Solutions(Solution):
    """The answers to a batch, with a first axis over its entries. `solutions[3]` is one of them."""

    objective: Any
    problem: Any

    def __len__(self) -> int:
        return len(self.power)

    def __getitem__(self, index: int) -> Solution:
        problem = self.problem[index]
        return solution_of(problem, as_allocation(problem, entry_of(self, index)), self.solver)

    def __iter__(self) -> Iterator[Solution]:
        return (self[index] for index in range(len(self)))

    @cached_property
    def _details(self) -> dict[str, Any]:
        names = self[0]._details
        each = [solution._details for solution in self] if names else []
        return {name: stack_of([details[name] for details in each]) for name in names}


def require_problem(problem: Any) -> None:
    if not isinstance(problem, Problem):
        raise InvalidProblem(
            f"expected a problem, not {type(problem).__name__}: "
            "build one with gwfbench.MaxRate(...) or gwfbench.load(...)"
        )


@overload
def solve(problem: Problem, solver: SolverLike | Solver | None = None) -> Solution: ...
@overload
def solve(problem: Batch, solver: SolverLike | Solver | None = None) -> Solutions: ...
def solve(problem: Problem | Batch, solver: SolverLike | Solver | None = None) -> Solution:
    """Solve a problem or a batch with a solver's name, a function or a file: see docs/functions.md.

    The default is `exact`, or `clarabel` for a kind of your own.
    Raises Infeasible, Unsupported or SolverFailed. Pass the solution to `verify` to certify it.
    """
    if not isinstance(problem, Batch):
        require_problem(problem)
    kind = kind_of(problem)
    found = resolve(kind.reference_solver if solver is None else solver)
    if refusal := found.declaration.refusal(problem):
        raise Unsupported(f"{found.name} {refusal}")
    if isinstance(problem, Batch):
        return _solve_batch(problem, found)
    kind.check_feasible(problem)
    try:
        function = found.ready_for(problem)
    except BadCall as error:
        raise Unsupported(str(error)) from None
    return _solution(problem, _called(function, problem, found.name), found.name)


def _called(function: Callable[[Any], Any], given: Any, solver: str) -> Any:
    try:
        return function(given)
    except WrongCount as error:
        raise SolverFailed(f"{solver} returned no usable answer: {error}") from None
    except GwfbenchError:
        raise
    except (Exception, SystemExit) as error:
        raise SolverFailed(f"{solver} raised {one_line(error)}") from error


def _solution(problem: Problem, answer: Any, solver: str) -> Solution:
    answer = answer if isinstance(answer, Allocation) else without_tensors(answer)
    try:
        allocation = as_allocation(problem, answer)
    except InvalidProblem as error:
        raise SolverFailed(f"{solver} returned no usable answer: {error}") from error
    solution = solution_of(problem, allocation, solver)
    if allocation is not answer and allocation.power is not getattr(answer, "power", answer):
        remember_precision(solution, answer)
    return solution


def at_once(batch: Batch, solver: Solver) -> Allocation | None:
    """The solver's answers, if it has batched kernels for these problems."""
    if not solver.declaration.on_batch or solver.declaration.refusal(batch):
        return None
    return solver.declaration.on_batch(batch)


def on_all_cores(batch: Batch, function: Callable[[Any], Any]) -> Allocation | None:
    """An `on_batch` for a solver that spends most of its time in kernels, which release the GIL."""

    @np.errstate(all="ignore")
    def answer_to(problem: Problem) -> Allocation | None:
        try:
            kind_of(problem).check_feasible(problem)
            return as_allocation(problem, function(problem))
        except Exception:
            # The entry is solved again by itself, and then raises its own error.
            return None

    each = for_each(lambda index: answer_to(batch[index]), len(batch))
    if not (solved := next(filter(None, each), None)):
        return None
    given_up = Allocation(np.full_like(solved.power, np.nan))
    return Allocation._of(**stacked([answer or given_up for answer in each]))


def _solve_entry(batch: Batch, index: int, solver: Solver) -> Solution:
    with naming_entry(index):
        return solve(batch[index], solver)


def _solve_entries(batch: Batch, solver: Solver) -> Iterator[Solution]:
    if not solver.declaration.takes_batches(kind := kind_of(batch)):
        yield from (_solve_entry(batch, index, solver) for index in range(len(batch)))
        return
    try:
        function = partial(answers_to, function=solver.for_batches(kind))
    except BadCall as error:
        raise Unsupported(str(error)) from None
    entry = entries_of(_called(function, BatchFields(batch), solver.name), len(batch))
    for index, problem in enumerate(batch):
        with naming_entry(index):
            kind.check_feasible(problem)
            solution = _solution(problem, entry(index), solver.name)
        yield solution


def _solve_batch(batch: Batch, solver: Solver) -> Solutions:
    batched = kind_of(batch).batched
    if batched and (answers := at_once(batch, solver)):
        objective = batched.objectives(batch, answers)
        fields = dict(vars(answers))
        for index in np.flatnonzero(np.isnan(objective)).tolist():
            single = _solve_entry(batch, index, solver)
            put_entry(answers, index, single)
            objective[index] = single.objective
            if not single.converged:
                fields["converged"] = False
    else:
        each = list(_solve_entries(batch, solver))
        fields, objective = stacked(each), np.array([single.objective for single in each])
        fields["_precision"] = precision_of(each[0])
    return Solutions._of(**fields, objective=objective, solver=solver.name, problem=batch)


_ALLOCATION_FIELDS = {field.name for field in dataclasses.fields(Allocation)}


def solution_of(problem: Problem, allocation: Allocation, solver: str) -> Solution:
    if not _ALLOCATION_FIELDS.issuperset(fields := vars(allocation)):
        fields = {name: value for name, value in fields.items() if name in _ALLOCATION_FIELDS}
    objective = objective_of(problem, allocation)
    return Solution._of(**fields, objective=objective, solver=solver, problem=problem)
