"""Reading a Python list of floats in compiled code, which NumPy takes several times longer to do.

The kernel calls CPython's C API. It gets each object as its `id`, which is its address.
"""

import sys
from typing import Any

import numpy as np
from numba.core import types
from numba.extending import intrinsic

from gwfbench._kit import (
    Array,
    OutVector,
    as_numbers,
    holding_gil,
    runs_uncompiled,
    uncounted_kernel,
)

_FLOAT_TYPES = id(float), id(np.float64)
# Without the GIL, another thread could free an entry while the kernel reads it.
_HAS_GIL = sys.implementation.name == "cpython" and "t" not in getattr(sys, "abiflags", "")


@intrinsic
def _length(_: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        python = context.get_python_api(builder)
        return python.list_size(builder.inttoptr(args[0], python.pyobj))

    return types.intp(types.int64), emit


@intrinsic
def _entry(_: Any, address: Any, index: Any) -> Any:
    """The address of a list's entry, and that of its type."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        python = context.get_python_api(builder)
        entry = python.list_getitem(builder.inttoptr(args[0], python.pyobj), args[1])
        addresses = [
            builder.ptrtoint(each, args[0].type) for each in (entry, python.get_type(entry))
        ]
        return context.make_tuple(builder, signature.return_type, addresses)

    return types.UniTuple(types.int64, 2)(types.int64, types.intp), emit


@intrinsic
def _value(_: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        python = context.get_python_api(builder)
        return python.float_as_double(builder.inttoptr(args[0], python.pyobj))

    return types.float64(types.int64), emit


@uncounted_kernel
@holding_gil
def _read_floats(address: int, python_float: int, numpy_float: int, out: OutVector) -> bool:
    """False if the list has an entry of any other type, or no longer has the length of `out`."""
    if _length(address) != out.size:
        return False
    for index in range(out.size):
        entry, entry_type = _entry(address, index)
        if entry_type != python_float and entry_type != numpy_float:
            return False
        out[index] = _value(entry)
    return True


def from_list(name: str, entries: list[Any]) -> Array:
    """As `as_numbers`, which gets every list that is not flat and of floats."""
    if _HAS_GIL and type(entries) is list and not runs_uncompiled():
        values = np.empty(len(entries))
        if _read_floats(id(entries), *_FLOAT_TYPES, values):
            return values
    return as_numbers(name, entries)
