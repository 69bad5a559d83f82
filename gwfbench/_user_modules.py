"""Running a user's file as the module that their own `import` would give."""

import atexit
import hashlib
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

from gwfbench._errors import Unsupported, one_line

_loaded: dict[str, ModuleType] = {}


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


@cache
def module_from(file: str, source: bytes) -> ModuleType:
    path = Path(file)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    module = ModuleType(_name_for(path, source))
    module.__file__, module.__spec__ = file, spec_from_file_location(module.__name__, file)
    sys.modules[module.__name__] = _loaded[file] = module
    try:
        with _own_numba_cache():
            exec(compile(source, file, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        sys.modules.pop(module.__name__, None)
        raise Unsupported(f"{path.name} cannot be loaded: {one_line(error)}") from error
    return module
