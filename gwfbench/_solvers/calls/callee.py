"""What discovery knows of a function, in either language."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

from gwfbench._core.problem import Problem
from gwfbench._solvers.calls.parameters import Parameters


class Callee(Protocol):
    """signature: as its author wrote it.
    spellings: how its language writes each of discovery's conventions, with {} for the operand.
    """

    @property
    def signature(self) -> str: ...

    @property
    def parameters(self) -> Parameters: ...

    @property
    def spellings(self) -> Mapping[str, str]: ...

    def outputs(self, arguments: Sequence[str], problem: Problem, seconds: float) -> dict[Any, Any]:
        """All that it returns, by what `written` takes. Raises TimeoutError, or what it raised."""

    def written(
        self, arguments: Sequence[str], output: Any = None, *, squared: bool = False
    ) -> str:
        """The call that gives one of those outputs, or that assigns each to a name of a tuple."""

    def calling(self, text: str) -> Callable[[Problem], Any]: ...


def likeliest(outputs: Sequence[Any]) -> Any:
    """The output whose name suggests the powers, or else the first."""
    named = [key for key in outputs if re.match(r"p(ow|$|_)", str(key).lower())]
    return next(iter(named or outputs), None)
