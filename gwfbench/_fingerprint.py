"""Digests that change when the code behind a function does."""

import functools
import hashlib
import inspect
import pickle
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

INSTALLED = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})


def names_used(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_used(constant)


def _code_text(code: CodeType) -> str:
    constants = [
        _code_text(constant)
        if isinstance(constant, CodeType)
        else repr(sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant)
        for constant in code.co_consts
    ]
    return f"{code.co_code.hex()}{code.co_names}{constants}"


def _module_files(module: ModuleType | None, own: bool) -> list[Path]:
    """The sources of a module, or of its whole package. Other libraries have none."""
    file = getattr(module, "__file__", None)
    if module is None or not file or module.__name__.partition(".")[0] in ("__main__", "gwfbench"):
        return []
    if not own and (file.startswith(INSTALLED) or "site-packages" in file):
        return []
    package = sys.modules.get(module.__name__.partition(".")[0])
    folders = getattr(package, "__path__", [])
    files = sorted(path for folder in folders for path in Path(folder).rglob("*.py"))
    return files or [Path(file)]


def source_fingerprint(root: Any) -> str:
    """A digest of a callable's code and data, its package, and the local modules that it uses."""
    digest = hashlib.sha256()
    seen: dict[int, Any] = {}
    files: set[Path] = set()

    def visit_module(module: ModuleType | None, own: bool = False) -> None:
        fresh = [path for path in _module_files(module, own) if path not in files]
        files.update(fresh)
        for path in fresh:
            with suppress(OSError):
                digest.update(path.read_bytes())
        if fresh:
            for value in list(vars(module).values()):
                visit_module(inspect.getmodule(value))

    def visit(value: Any, own: bool = False) -> None:
        if id(value) in seen:
            return
        seen[id(value)] = value
        if isinstance(value, ModuleType):
            visit_module(value)
        elif isinstance(value, functools.partial):
            visit(value.func, own)
            for bound in (*value.args, *value.keywords.items()):
                visit(bound)
        elif isinstance(value, FunctionType):
            visit_function(value, own)
        elif isinstance(value, tuple):
            for item in value:
                visit(item)
        elif hasattr(value, "__wrapped__"):
            visit(value.__wrapped__, own)
        else:
            with suppress(Exception):
                digest.update(pickle.dumps(value))
            if inspect.isfunction(call := inspect.getattr_static(type(value), "__call__", None)):
                visit(call, own)

    def visit_function(function: FunctionType, own: bool) -> None:
        digest.update(_code_text(function.__code__).encode())
        module = sys.modules.get(function.__module__)
        visit_module(module, own)
        for cell in function.__closure__ or ():
            with suppress(ValueError):
                visit(cell.cell_contents)
        visit((function.__defaults__, *(function.__kwdefaults__ or {}).items()))
        if function.__module__ == "__main__" or not hasattr(module, "__file__"):
            # A script or notebook has no source to read, so follow what the function names.
            for name in names_used(function.__code__):
                visit(function.__globals__.get(name))

    visit(root, own=True)
    return digest.hexdigest()
