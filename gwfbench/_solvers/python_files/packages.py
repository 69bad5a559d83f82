"""The package that a file belongs to, so that its imports work as they do for its author."""

import ast
import hashlib
import os
import sys
from collections.abc import Iterator
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import ModuleType

from gwfbench._solvers.python_files.definitions import Definitions
from gwfbench._solvers.python_files.time_limit import SECONDS, TooLong, time_limit
from gwfbench._utils.errors import Unsupported
from gwfbench._utils.user_modules import new_module, run_module, search_also

_ours: set[str] = set()


def _imports(body: list[ast.stmt]) -> Iterator[tuple[int, str]]:
    """How many dots each import starts with, and the name after them."""
    for node in (node for statement in body for node in ast.walk(statement)):
        if isinstance(node, ast.ImportFrom):
            yield node.level, node.module or ""
        elif isinstance(node, ast.Import):
            yield from ((0, each.name) for each in node.names)


def package_folders(path: Path, body: list[ast.stmt], module: str) -> list[Path]:
    """The packages to import before the file, outermost first. `module` is its name, if known.

    A folder without __init__.py is a package too, if the file's imports treat it as one.
    """
    folders, imports = path.parents[:-1], set(_imports(body))
    # In a folder wf that holds wf.py, `import wf` means that file.
    heads = {
        name.partition(".")[0]
        for dots, name in imports
        if not dots and not (path.parent / f"{name}.py").exists()
    }
    named = (
        count
        for count, folder in enumerate(folders, 1)
        if folder.name in heads and (module or not _is_installed_elsewhere(folder))
    )
    is_init = path.name == "__init__.py"
    depth = max(next(named, 0), is_init, *(dots for dots, _ in imports))
    is_needed = depth > 0
    depth = min(max(depth, module.count(".") + is_init), len(folders))
    while depth < len(folders) and _has_init(folders[depth]):
        depth += 1
    search_also(path.parent)
    if depth:
        search_also(folders[depth - 1].parent)
    if module or path.is_relative_to(Path.cwd()):
        # The top folder of a project, from which its author runs it.
        search_also(Path.cwd())
    return list(folders[:depth][::-1]) if is_needed else []


def _has_init(folder: Path) -> bool:
    return (folder / "__init__.py").is_file()


def _is_installed_elsewhere(folder: Path) -> bool:
    """A library may have the same name as a folder, and Python would import the library."""
    if folder.name in _ours or _is_loaded(folder.name, folder):
        return False
    if folder.name in sys.modules:
        return True
    spec = find_spec(folder.name)
    return bool(spec and spec.origin and Path(spec.origin).parent.resolve() != folder)


def _top_name(folder: Path) -> str:
    """The folder's own name, unless this process uses that for another module."""
    name = folder.name
    if name in _ours and not _is_loaded(name, folder):
        for each in [each for each in sys.modules if each.partition(".")[0] == name]:
            del sys.modules[each]
    is_free = name not in sys.modules and name not in sys.stdlib_module_names
    if name.isidentifier() and (is_free or _is_loaded(name, folder)):
        _ours.update([name] if is_free else [])
        return name
    return f"_gwfbench_package_{hashlib.sha256(os.fsencode(folder)).hexdigest()[:12]}"


def _is_loaded(name: str, folder: Path) -> bool:
    return folder in (
        Path(each).resolve() for each in getattr(sys.modules.get(name), "__path__", ())
    )


def import_packages(folders: list[Path], path: Path) -> tuple[str, list[str]]:
    """The file's full name, and why any __init__.py could not be run in full."""
    name, reasons = "", list[str]()
    for folder in folders:
        name = f"{name}.{folder.name}" if name else _top_name(folder)
        if path == folder / "__init__.py":
            return name, reasons
        if name in sys.modules:
            continue
        if not _has_init(folder):
            spec = ModuleSpec(name, None, is_package=True)
            spec.submodule_search_locations = [str(folder)]
            sys.modules[name] = module_from_spec(spec)
        elif reason := _run_init(name, folder / "__init__.py"):
            reasons.append(reason)
        parent, _, child = name.rpartition(".")
        if parent:
            vars(sys.modules[parent]).setdefault(child, sys.modules[name])
    return name and f"{name}.{path.stem.replace('.', '_')}", reasons


def _run_init(name: str, path: Path) -> str:
    file, source = str(path), path.read_bytes()
    try:
        with time_limit(lambda: True):
            run_module(file, source, name)
    except TooLong:
        reason = f"{path.parent.name}/{path.name} was still running after {SECONDS:g} s"
    except Unsupported as error:
        reason = f"{path.parent.name}/{error}".replace(" cannot be loaded: ", " stopped with ", 1)
    else:
        return ""
    definitions, module = Definitions(file, source, None), new_module(file, source, name)
    # Submodules that were imported before the failure are not imported, or attached, again.
    for each in [each for each in sys.modules if each.rpartition(".")[0] == name]:
        setattr(module, each.rpartition(".")[2], sys.modules[each])
    left_out = definitions.run_in(module)

    def missing(attribute: str) -> ModuleType:
        if attribute in left_out:
            raise Unsupported(left_out[attribute]) from ImportError()
        raise AttributeError(f"module {name!r} has no attribute {attribute!r}")

    vars(module).setdefault("__getattr__", missing)
    return reason
