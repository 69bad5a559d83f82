"""What a solver's name, or its written call, asks of its file."""

import ast
from collections.abc import Iterator
from typing import NamedTuple

from gwfbench._kinds.registry import KINDS
from gwfbench._solvers.python_files.outline import dotted_name


class Wanted(NamedTuple):
    """required: dotted names that must load.
    optional: names that are left out if they cannot load. They may be fields of the problem.
    methods: every word after a dot, as in `Filler(budget).allocate(gains)`.
    """

    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    methods: frozenset[str] = frozenset()


def _nodes(call: str) -> list[ast.AST]:
    try:
        return list(ast.walk(ast.parse(call.strip())))
    except (SyntaxError, ValueError, RecursionError):
        # PythonCall says what is wrong with it.
        return []


def calls_in(call: str) -> Iterator[tuple[str, ast.Call]]:
    """Each dotted name that a written call calls."""
    for node in _nodes(call):
        if isinstance(node, ast.Call) and (dotted := dotted_name(node.func)):
            yield dotted, node


def wanted_by(call: str) -> Wanted:
    nodes = _nodes(call)
    names = [node for node in nodes if isinstance(node, ast.Name)]
    own = {"np", "problem", *(node.id for node in names if isinstance(node.ctx, ast.Store))}
    own |= {node.arg for node in nodes if isinstance(node, ast.arg)}
    # A script often has its own `gains`, but the call gets the problem's.
    given = own | {name for kind in KINDS.values() for name in kind.specs}
    # `batch` is the problems, unless the file turns out to define it. So it is optional.
    required = tuple(
        name
        for name, _ in calls_in(call)
        if name.partition(".")[0] not in ({*given, "batch"} if "." in name else own)
    )
    others = {node.id for node in names} - given - {name.partition(".")[0] for name in required}
    methods = frozenset(node.attr for node in nodes if isinstance(node, ast.Attribute))
    return Wanted(required, tuple(sorted(others)), methods)
