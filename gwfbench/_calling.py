"""What a solver's function is called with: the problem, or the fields that its parameters name."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gwfbench._protocol.kind import Kind
from gwfbench._protocol.problem import Problem, writable_fields


@dataclass(frozen=True)
class Parameters:
    """required: those without a default. positional: those that cannot be passed by name."""

    names: tuple[str, ...] = ()
    required: tuple[str, ...] = ()
    positional: tuple[str, ...] = ()
    takes_any_name: bool = False
    takes_one_by_place: bool = True

    def takes_fields(self, kind: Kind) -> bool:
        if len(self.required) > 1 or not self.takes_one_by_place:
            return True
        # For the built-in kinds, a lone parameter has always been the problem, whatever its name.
        return kind.user_code is not None and bool(self.names) and self.names[0] in kind.specs

    def mismatch(self, kind: Kind) -> str | None:
        if not self.takes_fields(kind):
            return None
        if not (strangers := [name for name in self.required if name not in kind.specs]):
            return None
        return (
            f"takes {', '.join(strangers)}, but the fields of {kind.name} are "
            f"{', '.join(kind.specs)}: name its parameters after them, or take one, the problem"
        )

    def bound_to(self, function: Callable[..., Any], kind: Kind) -> Callable[[Problem], Any]:
        """`function`, as a function of the problem."""
        if not self.takes_fields(kind):
            return function
        names = [name for name in kind.specs if self.takes_any_name or name in self.names]

        def call(problem: Problem) -> Any:
            fields = writable_fields(problem, names)
            return function(*[fields.pop(n) for n in self.positional if n in fields], **fields)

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
    )
