"""Versions of `float`, `math` and NumPy that keep a user's numbers counting."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import numpy as np

from gwfbench._solvers.counting.tally import (
    ACTIVE,
    ELEMENTARY,
    Counted,
    charge,
    plain,
    plain_number,
)

_SORTS = {"sort", "argsort", "sorted", "lexsort", "partition", "argpartition"}
_TESTS = {"isfinite", "isinf", "isnan", "isposinf", "isneginf", "isclose", "allclose"}
_FROM_MATH = {"fsum": sum, "fabs": abs, "pow": pow}


def _counting(value: Any) -> Any:
    """`value` with every real number in it a counting one. Indices and masks stay as they are."""
    if isinstance(value, float):
        return Counted(value)
    if type(value) is tuple:
        return tuple(map(_counting, value))
    if isinstance(value, np.ndarray) and value.dtype in (float, object):
        stale = [at for at, entry in enumerate(value.flat) if type(entry) is not Counted]
        value = value.astype(object, copy=False)
        for at in stale:
            value.flat[at] = Counted(value.flat[at])
    return value


class _FloatType(type):
    def __instancecheck__(cls, value: object) -> bool:
        return isinstance(value, float | Counted)

    def __call__(cls, value: Any = 0.0) -> Counted:
        return Counted(float(plain_number(value)))


class _Float(metaclass=_FloatType):
    """As a dtype, any class but the built-in ones means `object`."""


class _StandIn:
    """Wraps `math`, NumPy, or one of their functions."""

    def __init__(self, real: Any) -> None:
        self._real = real

    def __getattr__(self, name: str) -> Any:
        return _stand_in(getattr(self._real, name))

    def __call__(self, *args: Any, **options: Any) -> Any:
        real, name = self._real, self._real.__name__
        if name == "finfo":
            return real(*(float if arg is _Float else arg for arg in args))
        if name in _TESTS:
            for _ in range(np.size(args[0])):
                charge("logical")
            return real(*plain(args), **options)
        if name in ELEMENTARY:
            first, *rest = args
            if getattr(real, "__module__", None) == "math":
                result = getattr(_Float(first), name)()  # type: ignore[call-arg]
                return result / _Float(rest[0]).log() if rest else result  # type: ignore[call-arg, attr-defined]
            args = (_counting(np.array(first, object)), *rest)
        elif getattr(real, "__module__", None) == "math":
            real = _FROM_MATH.get(name, real)
        return _counting(real(*args, **options))


def _stand_in(value: Any) -> Any:
    if value is float or value is np.float64:
        return _Float
    if isinstance(value, ModuleType):
        return _StandIn(value) if value in (np, math) else value
    home = str(getattr(value, "__module__", "")).partition(".")[0]
    function = callable(value) and not isinstance(value, type) and home in ("numpy", "math")
    return (
        _StandIn(value) if function or isinstance(value, np.ufunc) or value is np.finfo else value
    )


@contextmanager
def standing_in(namespace: dict[str, Any]) -> Iterator[None]:
    """Replace those names in a module for a while. What it stores meanwhile is dropped too."""
    original = dict(namespace)
    namespace.update(
        {name: _stand_in(value) for name, value in {"float": float, **original}.items()}
    )
    try:
        yield
    finally:
        namespace.clear()
        namespace.update(original)


@contextmanager
def watching_sorts() -> Iterator[None]:
    """Charge the comparisons made inside any built-in or NumPy sort to sorting."""
    tally, depth = ACTIVE.get(), 0

    def on_event(_: Any, event: str, function: Any) -> None:
        nonlocal depth
        if tally and event.startswith("c_") and function.__name__ in _SORTS:
            depth += 1 if event == "c_call" else -1
            tally.in_sort = depth > 0

    previous = sys.getprofile()
    sys.setprofile(on_event)
    try:
        yield
    finally:
        sys.setprofile(previous)
