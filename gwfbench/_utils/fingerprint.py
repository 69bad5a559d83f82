"""Digests that change when the code or the data behind a function does."""

import hashlib
import inspect
import io
import sys
import sysconfig
import uuid
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

OUR_PACKAGES = ("gwfbench", "gwfsolvers", "gwfbaselines")
_LIBRARIES = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})
_THIS_PROCESS = uuid.uuid4().hex
# What Python keeps in a class for its own use, and may add at any time.
_BOOKKEEPING = {"__dict__", "__weakref__", "__slotnames__", "_abc_impl", "__dataclass_fields__"}


def is_installed(file: str) -> bool:
    return file.startswith(_LIBRARIES) or "site-packages" in file or "dist-packages" in file


def is_users(module_name: str | None) -> bool:
    """Whether a module is a script, a notebook or a local file, and not a library."""
    module = sys.modules.get(module_name or "")
    if module is None or module_name == "__main__":
        return True
    package = module.__name__.partition(".")[0]
    known = package in OUR_PACKAGES or package in sys.builtin_module_names
    return not known and not is_installed(getattr(module, "__file__", None) or "")


def class_of(function: Any) -> type | None:
    """The class that defines a plain function, if its module holds that class."""
    if not isinstance(function, FunctionType):
        return None
    head, *parts = function.__qualname__.split(".")
    owner = getattr(inspect.unwrap(function), "__globals__", {}).get(head)
    for part in parts[:-1]:
        owner = getattr(owner, part, None)
    is_owner = isinstance(owner, type) and getattr(owner, function.__name__, None) is function
    return owner if is_owner else None


def names_used(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_used(constant)


def package_digest(name: str) -> str:
    """Of the sources of a top-level package or module, wherever and however it is installed."""
    digest, spec = hashlib.sha256(), None
    with suppress(ImportError, ValueError):
        spec = find_spec(name)
    if spec and spec.has_location:
        folders = map(Path, spec.submodule_search_locations or ())
        files = sorted(file for folder in folders for file in folder.rglob("*.py"))
        for file in files or [Path(str(spec.origin))]:
            with suppress(OSError):
                digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _function_parts(function: FunctionType) -> tuple[Any, ...]:
    cells = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):
            cells.append(cell.cell_contents)
    names = list(names_used(function.__code__))
    named = [(name, function.__globals__[name]) for name in names if name in function.__globals__]
    for module in [*cells, *(value for _, value in named)]:
        if isinstance(module, ModuleType) and is_users(module.__name__):
            named += [(name, vars(module)[name]) for name in names if name in vars(module)]
    defaults = function.__defaults__, function.__kwdefaults__
    return function.__code__, defaults, cells, named, vars(function)


def _class_parts(cls: type) -> tuple[Any, ...]:
    members = {name: value for name, value in vars(cls).items() if name not in _BOOKKEEPING}
    # A dataclass's generated docstring can hold addresses.
    return cls.__qualname__, cls.__bases__, members | {"__doc__": None}


class _Digester(cloudpickle.Pickler):
    """Pickles a user's functions and classes by content, less what differs between runs."""

    def persistent_id(self, value: Any) -> str | None:
        if type(value) in (set, frozenset):
            return "".join(sorted(map(source_fingerprint, value)))
        return None

    def reducer_override(self, value: Any) -> Any:
        parts: Any
        if isinstance(value, ModuleType):
            parts = value.__name__
        elif isinstance(value, CodeType):
            parts = value.co_code, value.co_names, value.co_varnames, value.co_consts
        elif isinstance(value, FunctionType) and is_users(value.__module__):
            parts = _function_parts(value)
        elif isinstance(value, type) and is_users(value.__module__):
            parts = _class_parts(value)
        elif type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
            parts = value.py_func, value.targetoptions
        else:
            return super().reducer_override(value)
        # As a state, the parts may lead back to the value.
        return object, (), parts


def source_fingerprint(root: Any) -> str:
    """A digest of a value, with the code and the data of every function and class that it reaches.

    A library counts by its name alone. What cannot be read matches nothing outside this process.
    """
    try:
        _Digester(stream := io.BytesIO()).dump((root, class_of(root)))
    except Exception:
        return hashlib.sha256(f"{_THIS_PROCESS}{id(root)}".encode()).hexdigest()
    return hashlib.sha256(stream.getvalue()).hexdigest()
