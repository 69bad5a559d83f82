"""Finding a kind by its name."""

from typing import Any

from gwfbench import _kinds
from gwfbench._errors import InvalidProblem, unknown
from gwfbench._protocol.kind import Kind, kind_of

_CLASSES: list[Any] = [listed for listed in vars(_kinds).values() if isinstance(listed, type)]
KINDS = {problem_class.kind: kind_of(problem_class) for problem_class in _CLASSES}


def kind_named(name: object) -> Kind:
    if not isinstance(name, str) or name not in KINDS:
        raise InvalidProblem(unknown("kind", name, KINDS))
    return KINDS[name]
