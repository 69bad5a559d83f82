"""A problem's fields as MATLAB users keep them, and an answer back."""

from typing import Any

import numpy as np

from gwfbench._errors import ForeignFault, Unsupported
from gwfbench._protocol.kind import kind_of
from gwfbench._protocol.problem import Problem

_MATRICES = ("channel", "rx", "tx")


def to_matlab(problem: Problem) -> dict[str, Any]:
    """Doubles, with vectors as rows, matrices as rx x tx x K, and indices from 1."""
    fields = {}
    for name, spec in kind_of(problem).specs.items():
        if isinstance(value := getattr(problem, name), str):
            fields[name] = value
            continue
        array = np.asarray(np.zeros((0, 0)) if value is None else value)
        if array.dtype == object:
            raise Unsupported(f"{name} holds Python functions, which Octave cannot call")
        array = array.astype(float) + spec.is_index if array.dtype.kind in "iu" else array
        is_stack = spec.axes == _MATRICES and value is not None
        fields[name] = np.moveaxis(array, 0, -1) if is_stack else np.atleast_2d(array)  # type: ignore[assignment]
    return fields


def from_matlab(value: Any, problem: Problem) -> Any:
    if value.dtype.kind == "U":
        raise ForeignFault(f"returned a {''.join(value.flat)}, and not numbers", "wrong shape")
    described = kind_of(problem).specs.items()
    for matrices in (getattr(problem, name) for name, spec in described if spec.axes == _MATRICES):
        # MATLAB drops a last axis of length 1.
        stack = value[..., None] if value.ndim == 2 else value
        if matrices is not None and stack.shape == (*matrices.shape[2:] * 2, problem.size):
            return np.moveaxis(stack, -1, 0)
    return value


def _number(value: Any) -> str:
    if isinstance(value, complex):
        return f"{_number(value.real)}{'+-'[value.imag < 0]}{_number(abs(value.imag))}i"
    return str(value).lower() if isinstance(value, bool) else repr(value).removesuffix(".0")


def literal(value: Any) -> str:
    """MATLAB code for a value from `to_matlab`, to the last digit."""
    if isinstance(value, str):
        return "'" + value.replace("'", "''") + "'"
    if value.ndim > 2:
        flat = literal(value.ravel(order="F")[None])
        return f"reshape({flat}, {', '.join(map(str, value.shape))})"
    text = "; ".join(" ".join(map(_number, row)) for row in value.tolist())
    return text if value.size == 1 else f"[{text}]"
