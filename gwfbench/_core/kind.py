"""The protocol: all that the runner, `validate`, the files and the reports know of a kind.

A kind is a `Kind` value. Its problems are a `Problem` dataclass, whose fields carry a `Spec`. Every
stage may also call these methods of a problem, which work from the specs. Like a namedtuple's, they
start with an underscore, so that they take no name from a field.

    _given()            the fields that differ from their defaults
    _with(**changes)    the same problem with some fields replaced
    _taken(axis, kept)  its fields, with only some entries along an axis
    _rescaled(unit)     the same problem in another unit of power
    _length(axis)       the length of an axis
    _digest()           a hash of its kind and fields

Anything else about a kind is a function in its folder, for its own solvers and baselines.
"""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from gwfbench._core.allocation import Allocation, Array
from gwfbench._core.batch import Batch
from gwfbench._core.batch_verdict import BatchVerdict
from gwfbench._core.fields import Spec
from gwfbench._core.problem import Problem, features_of, specs
from gwfbench._core.verdict import Verdict

# The kind's default solver. A judge may take hints from it, and believes none of them.
Solve = Callable[[Problem], Allocation]


class Judge(Protocol):
    def verdict(
        self, problem: Problem, allocation: Allocation, tolerance: float, solve: Solve
    ) -> Verdict: ...

    def bound(self, problem: Problem, solve: Solve) -> float:
        """No feasible answer has a better objective."""

    def proves_infeasible(self, problem: Problem, solve: Solve) -> bool: ...


class Batched(Protocol):
    """Whole batches at once. An entry that gets NaN is left to the kind's other functions."""

    def objectives(self, batch: Batch, answers: Allocation) -> Array: ...

    def verdict(
        self, batch: Batch, answers: Any, tolerance: float, prices: Callable[[], dict[str, Array]]
    ) -> BatchVerdict:
        """`prices` gives the default solver's multipliers, if it can solve a batch at once."""


class UserCode(Protocol):
    """What a kind has if its problems run a user's code, which belongs in a worker."""

    @property
    def owner(self) -> str:
        """The file or the name that tells it from other users' code."""

    @property
    def flag(self) -> str:
        """What `--kind` needs to find it again, if anything can."""

    @property
    def solver(self) -> str:
        """The solver that comes with it, if any."""

    @property
    def smallest(self) -> int:
        """The least size that it takes."""

    @property
    def variables(self) -> tuple[tuple[str, ...], ...]:
        """For each variable of its model, the names that it goes by."""

    @property
    def answer(self) -> str | None:
        """The variable that a bare array stands for. Without one, outputs are matched by shape."""

    def matched(self, problem: Problem, outputs: Mapping[Any, Any], /) -> dict[Any, str]:
        """The variable that each of a function's outputs stands for, if any."""

    def reading_in_words(self, problem: Problem, answer: Any, /) -> str:
        """Which variables of this answer are checked, and which are filled in."""

    def fingerprint(self) -> str:
        """Changes with the code that defines the optimum."""

    def load(self) -> None: ...

    def vet(self, problem: Problem, /) -> None:
        """Run that code on a problem, and raise BadModel if it fails."""

    def is_feasible(self, problem: Problem, /) -> bool | None:
        """None if neither can be shown."""

    def recipe(self) -> tuple[Any, ...]:
        """A function and its arguments, which make the kind again in another process."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Kind:
    """problem: the class of its problems, which gives its name, summary and fields.
    read: (problem, whatever a solver returned) -> a checked Allocation.
    objective: (problem, allocation) -> its value.
    judge: checks the constraints, and bounds the objective.
    sample: (Draw, Source) -> a random problem.
    picture: (figure, problem, allocation, solve) draws an answer.
    check_feasible: (problem) raises Infeasible for conflicts that show without solving.
    details: (problem, allocation) -> what else follows from an answer, by name.
    generators: its own Sources by name, beside the general ones that fit its fields.
    measure: what its objective is, for an axis. This and `maximises` may depend on the problem.
    baseline: the general-purpose solver that a variant is shown beside.
    batched: without it, a batch is a loop. With it, checking each field's range must be enough.
    user_code: set for a user's kind, which takes only its own generators.
    """

    problem: type[Problem]
    maximises: bool | Callable[[Any], bool]
    read: Callable[[Any, Any], Allocation]
    objective: Callable[[Any, Allocation], float]
    judge: Judge
    sample: Callable[[Any, Any], Problem]
    picture: Callable[[Any, Any, Allocation, Solve], None]
    check_feasible: Callable[[Any], None] = lambda problem: None
    details: Callable[[Any, Allocation], dict[str, Any]] = lambda problem, allocation: {}
    generators: Mapping[str, Any] = field(default_factory=dict)
    measure: str | Callable[[Any], str] = "objective"
    baseline: str = "clarabel"
    batched: Batched | None = None
    user_code: UserCode | None = None

    def __post_init__(self) -> None:
        self.problem._kind = self

    def __reduce__(self) -> tuple[Any, ...]:
        return self.user_code.recipe() if self.user_code else (kind_of, (self.problem,))

    def __str__(self) -> str:
        return self.name

    @property
    def default_solver(self) -> str:
        return "clarabel" if self.user_code else "exact"

    @property
    def variable_names(self) -> frozenset[str]:
        """The names that a call may assign its outputs to, if its model has several variables."""
        variables = self.user_code.variables if self.user_code else ()
        return frozenset(name for names in variables for name in names if len(variables) > 1)

    @property
    def takes_tuples(self) -> bool:
        """Whether several outputs of a function are several variables of its model."""
        return self.user_code is not None and self.user_code.answer is None

    @property
    def name(self) -> str:
        return self.problem.kind

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.problem) or "").partition("\n")[0]

    @property
    def specs(self) -> dict[str, Spec]:
        return specs(self.problem)

    @property
    def features(self) -> tuple[str, ...]:
        return features_of(self.problem)


def kind_of(problem: Problem | type[Problem] | Batch) -> Kind:
    kind: Kind = problem._kind
    return kind


def maximises(problem: Problem | Batch) -> bool:
    sense = kind_of(problem).maximises
    return sense if isinstance(sense, bool) else sense(problem)


def measure_of(problem: Problem) -> str:
    measure = kind_of(problem).measure
    return measure if isinstance(measure, str) else measure(problem)


def worst_of(problem: Problem) -> float:
    return -math.inf if maximises(problem) else math.inf


def as_allocation(problem: Problem, answer: Any) -> Allocation:
    return kind_of(problem).read(problem, answer)


def objective_of(problem: Problem, allocation: Allocation) -> float:
    return kind_of(problem).objective(problem, allocation)
