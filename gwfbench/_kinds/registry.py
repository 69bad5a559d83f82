"""Finding a kind: one of ours, one that a package adds, or a user's own."""

import os
from collections.abc import Callable
from functools import cache
from importlib.metadata import entry_points
from typing import Any

from gwfbench import _kinds
from gwfbench._core.kind import Kind, kind_of
from gwfbench._core.problem import Problem
from gwfbench._user_kinds.definition import Definition, InMemory, InPackage, read_definition
from gwfbench._user_kinds.kind import kind_for
from gwfbench._user_kinds.learning import learn
from gwfbench._utils.errors import InvalidProblem, unknown

KindLike = str | os.PathLike[str] | type[Problem] | Kind

_CLASSES: list[Any] = [listed for listed in vars(_kinds).values() if isinstance(listed, type)]
KINDS = {problem_class.kind: kind_of(problem_class) for problem_class in _CLASSES}
CHANNEL_KINDS = {name: kind for name, kind in KINDS.items() if kind.channel_fields}
DEFAULT_KIND = next(iter(KINDS))


@cache
def packaged_kinds() -> dict[str, InPackage]:
    points = sorted(entry_points(group="gwfbench.kinds"), key=lambda point: point.name)
    return {
        each.name: InPackage(each.name, each.value) for each in points if each.name not in KINDS
    }


def names_a_file(name: object) -> bool:
    return isinstance(name, str | os.PathLike) and os.fspath(name).endswith(".py")


def definition_of(given: object) -> Definition | None:
    """Of a kind that has yet to be learnt. This runs none of its code."""
    if names_a_file(given):
        return read_definition(str(given))
    return packaged_kinds().get(given) if isinstance(given, str) and given not in KINDS else None


@cache
def _learnt(definition: Definition) -> Kind:
    return kind_for(definition, learn(definition))


def kind_named(given: object) -> Kind:
    """A file's code runs in this process. So a name that was read from a file must not get here."""
    if isinstance(given, Kind):
        return given
    if isinstance(given, type) and issubclass(given, Problem) and hasattr(given, "_kind"):
        return kind_of(given)
    if isinstance(given, str) and given.replace("-", "_") in KINDS:
        return KINDS[given.replace("-", "_")]
    if definition := definition_of(given):
        return _learnt(definition)
    raise InvalidProblem(unknown("kind", given, [*KINDS, *packaged_kinds(), "a FILE.py"]))


def name_of(given: object) -> str:
    """This runs no code, so a file may name itself as the kind of its own solver."""
    definition = definition_of(given) if not names_a_file(given) else None
    if names_a_file(given):
        return os.path.basename(str(given))  # noqa: PTH119
    return definition.name if definition else kind_named(given).name


def kind_from(
    model: Callable[..., Any] | str | os.PathLike[str],
    sample: Callable[..., Any] | None = None,
    *,
    name: str | None = None,
) -> type[Problem]:
    """A problem class, from two functions or from a file that defines them.

    model(**fields) returns a cvxpy problem. sample(rng, size) returns a dict of random fields, and
    may also take snr_db. `name` is the kind's name in reports; a file's kind has the file's.
    """
    if isinstance(model, str | os.PathLike) and sample is None and name is None:
        return _learnt(read_definition(str(model))).problem
    if not callable(model) or not callable(sample):
        raise InvalidProblem("kind_from takes a model and a sample function, or else only a file")
    if name in KINDS:
        raise InvalidProblem(f"{name} is a built-in kind: choose another name")
    own = str(getattr(model, "__name__", "model"))
    definition = InMemory(name or (f"own_{own}" if own in KINDS else own), model, sample)
    return kind_for(definition, learn(definition)).problem
