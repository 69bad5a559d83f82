"""Which fields of a problem a solver gets to see. It cannot be judged on the others."""

import ast
import re
from collections.abc import Iterator
from typing import NamedTuple

from gwfbench._core.kind import Kind
from gwfbench._solvers.calls.parameters import Parameters

_MATLAB_TEXT = re.compile(r"""(?<![\w)\]}.'])'(?:[^']|'')*'|"[^"]*\"""")
# A name that is read, perhaps as problem.NAME, and the index of its first entry or first page.
_MATLAB_USE = re.compile(
    r"(?<![\w.])(?:problem\.)?([A-Za-z]\w*)\b(?!\s*=[^=])(\s*\(\s*(?::\s*,\s*:\s*,\s*)?1\s*\))?"
)
# What a problem offers besides its fields. It gives no field away.
_HARMLESS = ("size", "kind")


class FieldsTaken(NamedTuple):
    """whole: the fields that it gets.
    first_entry: those of which it gets only the first channel, as in `channels[0]`.
    """

    whole: frozenset[str]
    first_entry: frozenset[str] = frozenset()

    @property
    def names(self) -> frozenset[str]:
        return self.whole | self.first_entry

    def needs_one_channel(self, kind: Kind) -> bool:
        """Whether it sees only the first channel, so that it cannot answer for any other."""
        sees_all = any("channel" in kind.specs[name].axes for name in self.whole)
        return bool(self.first_entry) and not sees_all


def fields_taken(
    call: str, parameters: Parameters, kind: Kind, *, is_matlab: bool, is_batched: bool = False
) -> FieldsTaken | None:
    """`call` is the written or discovered call, if any. None means that it gets the problem."""
    if not call:
        if not parameters.names_fields(kind):
            return None
        return FieldsTaken(frozenset(parameters.fields(kind)))
    uses = list(_matlab_uses(call) if is_matlab else _python_uses(call, kind, is_batched))
    if any(name == "problem" for name, _ in uses):
        return None
    fields = [(name, is_first) for name, is_first in uses if name in kind.specs]
    whole = frozenset(
        name
        for name, is_first in fields
        if not is_first or kind.specs[name].axes[:1] != ("channel",)
    )
    return FieldsTaken(whole, frozenset(name for name, _ in fields) - whole)


def _matlab_uses(call: str) -> Iterator[tuple[str, bool]]:
    for name, first_entry in _MATLAB_USE.findall(_MATLAB_TEXT.sub("", call)):
        yield name, bool(first_entry)


def _python_uses(call: str, kind: Kind, is_batched: bool) -> Iterator[tuple[str, bool]]:
    """Each name that is read, and whether only its first entry is."""
    tree = ast.parse(call.strip())
    parents = {child: node for node in ast.walk(tree) for child in ast.iter_child_nodes(node)}
    for node, parent in parents.items():
        if not (isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)):
            continue
        if isinstance(parent, ast.Call) and parent.func is node:
            continue
        name = node.id
        if is_batched and name == "batch" and name not in kind.specs:
            if isinstance(parent, ast.Call) and ast.unparse(parent.func) == "len":
                continue
            name = "problem"
        is_attribute = name == "problem" and isinstance(parent, ast.Attribute)
        if is_attribute and parent.attr in (*kind.specs, *_HARMLESS):  # type: ignore[attr-defined]
            name, parent = parent.attr, parents[parent]  # type: ignore[attr-defined]
        yield name, isinstance(parent, ast.Subscript) and _is_first(parent.slice, is_batched)


def _is_first(index: ast.expr, is_batched: bool) -> bool:
    """In a batch, the channels are the second axis, as in `batch.channels[:, 0]`."""
    indices = index.elts if isinstance(index, ast.Tuple) else [index]
    wanted = [":", "0"] if is_batched else ["0"]
    return [ast.unparse(each) for each in indices[: len(wanted)]] == wanted
