"""Whether an answer was computed in float32 or float16. Reading it converts it to float64."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gwfbench._core.allocation import Allocation


class Precision(NamedTuple):
    epsilon: float
    name: str

    @property
    def most_error(self) -> float:
        """A sound computation may lose up to a third of its digits."""
        return self.epsilon ** (2 / 3)


_FLOAT64 = np.dtype(float)
_FLOAT32 = Precision(2.0**-23, "float32")
_BY_DTYPE = {
    "float32": _FLOAT32,
    "complex64": _FLOAT32,
    "float16": Precision(2.0**-10, "float16"),
}
MOST_ERROR = max(_BY_DTYPE.values()).most_error
_NOT_THE_ANSWER = ("multipliers", "trace", "trace_gaps", "problem")


def precision_of(answer: Any) -> Precision | None:
    """The coarsest type in an array, or in any nesting of arrays. None stands for float64."""
    if isinstance(answer, Precision):
        return answer
    if isinstance(answer, Allocation):
        answer = [value for name, value in vars(answer).items() if name not in _NOT_THE_ANSWER]
    elif isinstance(answer, Mapping):
        answer = list(answer.values())
    elif not isinstance(answer, list | tuple):
        dtype = getattr(answer, "dtype", None)
        if dtype is None or dtype is _FLOAT64:
            return None
        # PyTorch writes "torch.float32".
        return _BY_DTYPE.get(str(dtype).rpartition(".")[2])
    elif len(answer) > 100:
        # The entries of a long list are alike, and a look at each would be slow.
        answer = answer[:1]
    return max(filter(None, map(precision_of, answer)), default=None)


def remember_precision(allocation: Allocation, answer: Any) -> None:
    """Lets `precision_of` see in the float64 allocation what type `answer` had."""
    if precision := precision_of(answer):
        vars(allocation)["_precision"] = precision
