"""Declaring solvers, and finding them by name, by file or as functions."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

from gwfbench._calling import Parameters, parameters_of
from gwfbench._errors import InvalidProblem, Unsupported, one_line, unknown
from gwfbench._fingerprint import OUR_PACKAGES
from gwfbench._protocol.kind import Kind, kind_of
from gwfbench._protocol.problem import Problem
from gwfbench._registry import KINDS, KindLike, name_of
from gwfbench._user_modules import module_from

Function = TypeVar("Function", bound=Callable[..., Any])
_ATTRIBUTE = "_gwfbench_declaration"


@dataclass(frozen=True)
class Declaration:
    """What a solver handles. None means everything.

    counting: "traced" runs the function itself on counting numbers, "kernels" runs its compiled
    kernels on them, and any other text is the reason that it cannot be counted.
    requires: a module without which the solver is not offered.
    imports: slow modules that it loads on first use, so that a worker can load them untimed.
    built_in_only: "everything" stops short of users' kinds.
    parameters: those of its function, once that is loaded.
    """

    kinds: frozenset[str] | None = None
    features: frozenset[str] | None = None
    counting: str = "traced"
    requires: str | None = None
    imports: tuple[str, ...] = ()
    built_in_only: bool = False
    parameters: Parameters = Parameters()

    def __call__(self, function: Function) -> Function:
        try:
            setattr(function, _ATTRIBUTE, self)
        except (AttributeError, TypeError):
            raise InvalidProblem(f"cannot mark {function!r}: wrap it in a function") from None
        return function

    def handles(self, kind: str) -> bool:
        if self.kinds is None:
            return kind in KINDS or not self.built_in_only
        return kind in self.kinds

    def refusal(self, problem: Problem) -> str | None:
        if not self.handles(problem.kind):
            return f"does not handle {problem.kind} problems"
        if self.features is not None and not problem.features <= self.features:
            return f"does not handle {', '.join(sorted(problem.features - self.features))}"
        return self.parameters.mismatch(kind_of(problem))


def as_names(names: str | Iterable[str]) -> list[str]:
    """Names from a list, or from one comma-separated string."""
    listed = names.split(",") if isinstance(names, str) else names
    return [name.strip() for name in listed if name.strip()]


def declare(
    kinds: KindLike | Iterable[KindLike] | None,
    features: str | Iterable[str] | None = (),
    **options: Any,
) -> Declaration:
    listed: Any = as_names(kinds) if isinstance(kinds, str) else kinds
    names = None
    if kinds is not None:
        names = [name_of(kind) for kind in (listed if isinstance(listed, Iterable) else [listed])]
    ours = [KINDS[name] for name in (KINDS if names is None else names) if name in KINDS]
    known = dict.fromkeys(feature for kind in ours for feature in kind.features)
    chosen = None if features is None else frozenset(as_names(features))
    for feature in sorted((chosen or set()) - known.keys()):
        raise InvalidProblem(unknown("feature", feature, known))
    if chosen and "grid_peaks" in chosen:
        chosen |= {"grid"}
    return Declaration(None if names is None else frozenset(names), chosen, **options)


def solver(
    kinds: KindLike | Iterable[KindLike], features: str | Iterable[str] = ()
) -> Callable[[Function], Function]:
    """Declare the kinds and features that a function handles; it stays a plain function.

    A function without a declaration is offered every problem.
    """
    return declare(kinds, features)


@dataclass(frozen=True)
class Solver:
    name: str
    function: Callable[[Any], Any]
    declaration: Declaration

    def for_kind(self, kind: Kind) -> Callable[[Any], Any]:
        """Its function, as a function of a problem."""
        return self.declaration.parameters.bound_to(self.function, kind)


@dataclass(frozen=True)
class SolverFile:
    """A function in a user's file. It carries the source, so that any worker can load it."""

    path: str
    function: str
    source: bytes

    @property
    def name(self) -> str:
        return f"{Path(self.path).name}:{self.function}"


SolverLike = str | Callable[[Any], Any] | SolverFile | Solver


def is_ours(point: EntryPoint) -> bool:
    return point.module.partition(".")[0] in OUR_PACKAGES


@cache
def registered() -> dict[str, EntryPoint]:
    points = sorted(entry_points(group="gwfbench.solvers"), key=lambda point: point.name)
    # Ours come last, so that no plug-in replaces `exact`.
    return {point.name: point for point in [*points, *filter(is_ours, points)]}


def locate(name: str) -> str | SolverFile:
    """Check a solver's name, or read its FILE.py:FUNCTION, without running any of its code."""
    path, _, function = name.rpartition(":")
    if name.endswith(".py"):
        raise Unsupported(f"name the function too, as in {name}:solve")
    if path.endswith(".py"):
        try:
            return SolverFile(str(Path(path).resolve()), function, Path(path).read_bytes())
        except OSError as error:
            raise Unsupported(f"cannot read the solver file {path}: {error.strerror}") from None
    if name not in registered():
        raise Unsupported(unknown("solver", name, registered()))
    return name


def _wrapped(name: str, function: Any) -> Solver:
    if not callable(function):
        raise Unsupported(f"the solver {name} is not a function")
    declared = getattr(function, _ATTRIBUTE, Declaration())
    return Solver(name, function, replace(declared, parameters=parameters_of(function)))


@cache
def _from_entry_point(name: str) -> Solver:
    try:
        found = _wrapped(name, registered()[name].load())
    except Exception as error:
        raise Unsupported(f"the solver {name} cannot be loaded: {one_line(error)}") from error
    if found.declaration.requires and not find_spec(found.declaration.requires):
        raise Unsupported(f"the solver {name} needs the package {found.declaration.requires}")
    return found


def _from_file(file: SolverFile) -> Solver:
    module = module_from(file.path, file.source)
    if not hasattr(module, file.function):
        defined = [name for name, value in vars(module).items() if callable(value)]
        raise Unsupported(unknown(f"function in {Path(file.path).name}", file.function, defined))
    return _wrapped(file.name, getattr(module, file.function))


def resolve(given: SolverLike) -> Solver:
    if isinstance(given, str):
        given = given if given in registered() else locate(given)
    if isinstance(given, str):
        return _from_entry_point(given)
    if isinstance(given, SolverFile):
        return _from_file(given)
    if isinstance(given, Solver):
        return given
    return _wrapped(getattr(given, "__name__", type(given).__name__), given)
