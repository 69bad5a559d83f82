"""A user's cvxpy problem, with its answer's variables picked out."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np

from gwfbench._protocol.allocation import Array

# The values of some variables, by their ids.
Point = dict[int, Array]


@contextmanager
def quietly() -> Iterator[None]:
    """Infinities and NaN are looked for where they matter, and cvxpy's advice is not for us."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


@dataclass(frozen=True, eq=False)
class Limit:
    """A constraint. `name` groups like failures, and `words` starts a sentence about it."""

    constraint: Any
    name: str
    words: str

    @cached_property
    def variables(self) -> set[int]:
        return {variable.id for variable in self.constraint.variables()}


@dataclass(frozen=True, eq=False)
class Model:
    """answer: one variable, or a list of them that the answer stacks. The others are helpers.
    lines: the line of the user's file that made each constraint, by its id, where known.
    """

    problem: Any
    answer: Any
    lines: dict[int, int]

    @cached_property
    def variables(self) -> list[Any]:
        return list(self.problem.variables())

    @cached_property
    def parts(self) -> list[Any]:
        return self.answer if isinstance(self.answer, list) else [self.answer]

    @cached_property
    def helpers(self) -> set[int]:
        return {each.id for each in self.variables} - {part.id for part in self.parts}

    @property
    def shape(self) -> tuple[int, ...]:
        stacked = (len(self.answer),) if isinstance(self.answer, list) else ()
        return (*stacked, *self.parts[0].shape)

    @property
    def sign(self) -> int:
        """The objective times this is the cost, which is minimised."""
        return -1 if isinstance(self.problem.objective, cp.Maximize) else 1

    @property
    def objective(self) -> Any:
        return self.problem.objective.args[0]

    @cached_property
    def limits(self) -> list[Limit]:
        """The constraints, and the `bounds` of variables. Their other attributes stay on them."""
        limits = []
        for number, constraint in enumerate(self.problem.constraints):
            line = self.lines.get(constraint.id)
            name = f"constraint on line {line}" if line else f"constraint {number}"
            limits.append(Limit(constraint, name, f"the {name}"))
        for variable in self.variables:
            if variable.attributes.get("bounds") is not None:
                low, high = (
                    np.broadcast_to(getattr(b, "value", b), variable.shape) for b in variable.bounds
                )
                for bound in (variable >= low, variable <= high):
                    limits.append(Limit(bound, "bounds", "a variable's bound"))
        return limits

    def point_of(self, answer: Array) -> Point:
        values = answer if isinstance(self.answer, list) else [answer]
        return {part.id: np.asarray(value) for part, value in zip(self.parts, values)}

    def answer_at(self, point: Point) -> Array:
        return np.reshape([point[part.id] for part in self.parts], self.shape)
