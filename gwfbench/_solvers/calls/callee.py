"""What discovery knows of a function, in either language."""

import re
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from gwfbench._core.discovery.convention import AS_IT_IS, Code
from gwfbench._core.problem import Problem
from gwfbench._solvers.calls.parameters import Parameters

# (an argument, whether it is an array) -> that argument in the type that a function takes
Passing = Callable[[str, bool], str]


def as_it_is(argument: str, is_array: bool) -> str:
    return argument


class Callee(Protocol):
    """signature: as its author wrote it.
    passings: the types that it may want its arguments in, such as tensors. `as_it_is` is first.
    """

    @property
    def signature(self) -> str: ...

    @property
    def parameters(self) -> Parameters: ...

    @property
    def passings(self) -> Sequence[Passing]: ...

    def spelt(self, code: Code) -> str:
        """In its language."""

    def outputs(self, arguments: Sequence[str], problem: Problem, seconds: float) -> dict[Any, Any]:
        """All that it returns, by what `written` takes. Raises TimeoutError, or what it raised."""

    def written(
        self,
        arguments: Sequence[str],
        output: Any = None,
        form: Code = AS_IT_IS,
        *,
        is_tensor: bool = False,
    ) -> str:
        """The call that gives one of those outputs, or that assigns each to a name of a tuple.

        `form` makes an answer of that output.
        """

    def calling(self, text: str) -> Callable[[Problem], Any]: ...


def likeliest(outputs: Sequence[Any]) -> Any:
    """The output whose name suggests the powers, or else the first."""
    named = [key for key in outputs if re.match(r"p(ow|$|_)", str(key).lower())]
    return next(iter(named or outputs), None)
