"""PyTorch and JAX arrays in an answer. gwfbench imports neither library for this."""

import sys
from typing import Any

import numpy as np


def is_tensor(value: Any) -> bool:
    return isinstance(value, getattr(sys.modules.get("torch"), "Tensor", ()))


def _is_foreign(sort: type) -> bool:
    return hasattr(sort, "__array__") and not issubclass(sort, np.ndarray | np.generic)


def _as_array(value: Any) -> Any:
    # NumPy has no bfloat16, and float32 holds it exactly.
    is_bfloat = str(getattr(value, "dtype", "")).endswith("bfloat16")
    if is_tensor(value):
        return (value.float() if is_bfloat else value).numpy(force=True)[()]
    try:
        return np.asarray(value, np.float32 if is_bfloat else None)[()]
    except (TypeError, ValueError):
        # Whatever reads the answer says what is wrong with it.
        return value


def without_tensors(answer: Any) -> Any:
    """Each becomes a NumPy array of the same precision, even one that has a gradient."""
    if (sort := type(answer)) is np.ndarray:
        return answer
    if sort is dict:
        return {key: without_tensors(value) for key, value in answer.items()}
    if sort in (tuple, list):
        parts = set(map(type, answer))
        if any(part in (dict, tuple, list) or _is_foreign(part) for part in parts):
            return sort(map(without_tensors, answer))
        return answer
    return _as_array(answer) if _is_foreign(sort) else answer
