"""Loading a user's code: a file as their own `import` would, or a function in another process."""

import atexit
import hashlib
import io
import os
import pickle
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import find_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from gwfbench._utils.errors import Unsupported, one_line
from gwfbench._utils.fingerprint import is_users
from gwfbench._utils.places import raised_at

_loaded: dict[str, ModuleType] = {}
# A forked child gets a new lock, since the thread that held this one would not be there.
_pickling = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: globals().update(_pickling=threading.RLock()))


def _name_for(path: Path, source: bytes) -> str:
    """The file's own name, by which child processes find it, unless another module has that."""
    name = path.stem
    if name in sys.modules:
        free = sys.modules[name] is _loaded.get(str(path))
    else:
        free = "." not in name and getattr(find_spec(name), "origin", None) in (None, str(path))
    return name if free else f"_gwfbench_variant_{hashlib.sha256(source).hexdigest()[:12]}"


@cache
def _private_cache() -> "tempfile.TemporaryDirectory[str]":
    folder = tempfile.TemporaryDirectory(prefix="gwfbench-numba-", ignore_cleanup_errors=True)
    atexit.register(folder.cleanup)
    return folder


@contextmanager
def _own_numba_cache() -> Iterator[None]:
    """The user's cache records module names, and misses edits to imported constants."""
    from numba import config

    usual, config.CACHE_DIR = config.CACHE_DIR, _private_cache().name
    try:
        yield
    finally:
        config.CACHE_DIR = usual


@contextmanager
def as_a_script(file: str) -> Iterator[None]:
    """Top-level code must not read our command line as its own, or wait for a person."""
    usual = sys.argv, sys.stdin
    sys.argv, sys.stdin = [file], io.TextIOWrapper(io.BytesIO())
    try:
        with _own_numba_cache():
            yield
    finally:
        sys.argv, sys.stdin = usual


def search_also(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


def new_module(file: str, source: bytes, name: str = "") -> ModuleType:
    """An empty module for the file. `name` is its full name, if it is a part of a package."""
    path = Path(file)
    search_also(path.parent)
    module = ModuleType(name or _name_for(path, source))
    module.__file__, module.__spec__ = file, spec_from_file_location(module.__name__, file)
    if name and path.name == "__init__.py":
        module.__package__, module.__path__ = name, [str(path.parent)]
    elif name:
        module.__package__ = name.rpartition(".")[0]
    sys.modules[module.__name__] = _loaded[file] = module
    return module


def run_module(file: str, source: bytes, name: str = "") -> ModuleType:
    module = new_module(file, source, name)
    try:
        with as_a_script(file):
            exec(compile(source, file, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        sys.modules.pop(module.__name__, None)
        reason = f"{one_line(error)}{raised_at(error)}"
        raise Unsupported(f"{Path(file).name} cannot be loaded: {reason}") from error
    return module


_run_once = cache(run_module)


def module_from(file: str, source: bytes, name: str = "") -> ModuleType:
    return _run_once(file, source, name)


@contextmanager
def _by_value(module: ModuleType) -> Iterator[None]:
    """cloudpickle's list is the process's own, so other threads and outer calls share it."""
    with _pickling:
        is_new = module.__name__ not in cloudpickle.list_registry_pickle_by_value()
        cloudpickle.register_pickle_by_value(module)
        try:
            yield
        finally:
            if is_new:
                cloudpickle.unregister_pickle_by_value(module)


def pickled(function: Any) -> bytes:
    """By value where that works, since a worker cannot import a test module or a script."""
    module = sys.modules.get(getattr(function, "__module__", None) or "")
    if module and is_users(module.__name__):
        with _by_value(module), suppress(pickle.PicklingError, TypeError):
            return cloudpickle.dumps(function)
    try:
        return cloudpickle.dumps(function)
    except (pickle.PicklingError, TypeError) as error:
        raise Unsupported(f"a function cannot be sent to a worker: {one_line(error)}") from None
