"""What a solver's function is called with: the problem, or the fields that its parameters name."""

import inspect
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from gwfbench._core.kind import Kind
from gwfbench._core.problem import Problem, writable_fields
from gwfbench._core.tensors import without_tensors


@dataclass(frozen=True)
class Parameters:
    """required: those without a default.
    positional, keyword_only: those that can be passed in only one way.
    fewest: how many must be passed. A MATLAB function does not say.
    is_batched: it gets many problems at once.
    """

    names: tuple[str, ...] = ()
    required: tuple[str, ...] = ()
    positional: tuple[str, ...] = ()
    takes_any_name: bool = False
    takes_one_by_place: bool = True
    keyword_only: tuple[str, ...] = ()
    takes_any_number: bool = False
    fewest: int = 1
    is_matlab: bool = False
    is_batched: bool = False

    @property
    def names_the_problem(self) -> bool:
        """Whether its first parameter can hardly be meant for a field."""
        return not self.names or self.names[0] in ("problem", "prob", "instance", "p", "_")

    def takes_fields(self, kind: Kind) -> bool:
        if len(self.required) > 1 or not self.takes_one_by_place:
            return True
        passes_lone_field = kind.passes_lone_field or self.is_batched
        return passes_lone_field and bool(self.names) and self.names[0] in kind.specs

    def is_unknown(self, kind: Kind) -> bool:
        """Whether its parameters' names leave open what it wants."""
        if self.is_matlab:
            return self.names != ("problem",) and not (
                self.names and set(self.names) <= set(kind.specs)
            )
        return self.takes_fields(kind) and not set(self.required) <= set(kind.specs)

    def names_fields(self, kind: Kind) -> bool:
        return (self.is_matlab or self.takes_fields(kind)) and not self.is_unknown(kind)

    def fields(self, kind: Kind) -> list[str]:
        return [name for name in kind.specs if self.takes_any_name or name in self.names]

    def arguments(self, kind: Kind, values: Sequence[str] = ()) -> list[str]:
        """Those of a call that passes each field that it names, or `values` in their places."""
        by_place = itertools.takewhile(
            lambda n: n in kind.specs and n not in self.keyword_only, self.names
        )
        first = list(self.names if self.is_matlab else by_place)
        names = first + [name for name in self.fields(kind) if name not in first]
        return [
            value if name in first else f"{name}={value}"
            for name, value in zip(names, values or names)
        ]

    def bound_to(self, function: Callable[..., Any], kind: Kind) -> Callable[[Problem], Any]:
        """`function`, as a function of the problem."""
        if not self.takes_fields(kind):
            return function
        names = self.fields(kind)

        def call(problem: Problem) -> Any:
            fields = writable_fields(problem, names)
            by_place = [fields.pop(name) for name in self.positional if name in fields]
            return without_tensors(function(*by_place, **fields))

        return call


def _signature(function: Callable[..., Any]) -> inspect.Signature:
    """A wrapper's own, unless it passes everything on."""
    own = inspect.signature(function, follow_wrapped=False)
    passes_on = any(each.kind is each.VAR_POSITIONAL for each in own.parameters.values())
    return inspect.signature(function) if passes_on else own


def parameters_of(function: Callable[..., Any]) -> Parameters:
    try:
        signature = _signature(getattr(function, "py_func", function))
    except (TypeError, ValueError):
        return Parameters()
    every = signature.parameters.values()
    named = [each for each in every if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    try:
        takes_one = bool(signature.bind(None))
    except TypeError:
        takes_one = False
    return Parameters(
        tuple(each.name for each in named),
        tuple(each.name for each in named if each.default is each.empty),
        tuple(each.name for each in named if each.kind is each.POSITIONAL_ONLY),
        any(each.kind is each.VAR_KEYWORD for each in every),
        takes_one,
        tuple(each.name for each in named if each.kind is each.KEYWORD_ONLY),
        any(each.kind is each.VAR_POSITIONAL for each in every),
        sum(each.default is each.empty for each in named),
    )
