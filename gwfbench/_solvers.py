"""Declaring solvers, and finding them by name, by file or as functions."""

import ast
import logging
import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

from gwfbench._calls.callee import Callee
from gwfbench._calls.octave.call import OctaveFunction
from gwfbench._calls.octave.session import digest_of, octave_program
from gwfbench._calls.parameters import Parameters
from gwfbench._calls.python import PythonCall, PythonFunction
from gwfbench._calls.settling import call_for
from gwfbench._errors import InvalidProblem, Unsupported, one_line, unknown
from gwfbench._fingerprint import OUR_PACKAGES
from gwfbench._protocol.kind import Kind, kind_of
from gwfbench._protocol.problem import Problem
from gwfbench._registry import KINDS, KindLike, name_of
from gwfbench._user_modules import module_from

Function = TypeVar("Function", bound=Callable[..., Any])
_ATTRIBUTE = "_gwfbench_declaration"
_PATIENCE_SECONDS = 60


@dataclass(frozen=True)
class Declaration:
    """What a solver handles. None means everything.

    counting: "traced" runs the function itself on counting numbers, "kernels" runs its compiled
    kernels on them, and any other text is the reason that it cannot be counted.
    requires: a module without which the solver is not offered.
    imports: slow modules that it loads on first use, so that a worker can load them untimed.
    built_in_only: "everything" stops short of users' kinds.
    parameters: those of its function, once that is loaded.
    language: what it runs in, which a reader of its times must know.
    """

    kinds: frozenset[str] | None = None
    features: frozenset[str] | None = None
    counting: str = "traced"
    requires: str | None = None
    imports: tuple[str, ...] = ()
    built_in_only: bool = False
    parameters: Parameters = Parameters()
    language: str = "Python"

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
        if problem.features and self.parameters.is_unknown(kind_of(problem)):
            return f"does not handle {', '.join(sorted(problem.features))}, unless a call says how"
        return None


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
    """callee: the function, if no call of it was written. Then `function` may not fit a problem."""

    name: str
    function: Callable[..., Any]
    declaration: Declaration
    callee: Callee | None = None
    _calls: dict[Kind, Callable[[Problem], Any]] = field(default_factory=dict, compare=False)

    def settle(self, problem: Problem, seconds: float) -> str | None:
        """Find its call for problems of this kind, and return it unless it needs none."""
        text = call_for(self.callee, problem, seconds) if self.callee else None
        if self.callee and text:
            self._calls[kind_of(problem)] = self.callee.calling(text)
        return text

    def ready_for(self, problem: Problem) -> Callable[[Problem], Any]:
        """Its function, as a function of problems like this one."""
        kind, parameters = kind_of(problem), self.declaration.parameters
        if kind not in self._calls and (parameters.is_matlab or parameters.is_unknown(kind)):
            text = self.settle(problem, _PATIENCE_SECONDS)
            logging.getLogger("gwfbench").info("calling %s as %s", self.name, text)
        return self._calls.get(kind) or parameters.bound_to(self.function, kind)


@dataclass(frozen=True)
class SolverFile:
    """A function in a user's file. It carries the source, so that any worker can load it.

    function: its name, or a call of it. A .m file needs neither.
    """

    path: str
    function: str
    source: bytes

    @property
    def name(self) -> str:
        return Path(self.path).name + f":{self.function}" * bool(self.function)

    @property
    def is_matlab(self) -> bool:
        return self.path.endswith(".m")

    @property
    def is_a_call(self) -> bool:
        return bool(self.function) and not self.function.isidentifier()


SolverLike = str | Callable[[Any], Any] | SolverFile | Solver


def is_ours(point: EntryPoint) -> bool:
    return point.module.partition(".")[0] in OUR_PACKAGES


@cache
def registered() -> dict[str, EntryPoint]:
    points = sorted(entry_points(group="gwfbench.solvers"), key=lambda point: point.name)
    # Ours come last, so that no plug-in replaces `exact`.
    return {point.name: point for point in [*points, *filter(is_ours, points)]}


def split_file(name: str) -> tuple[str, str] | None:
    """FILE and what follows its colon, if this names a file. Either part may hold colons."""
    ends = [found.end() for found in re.finditer(r"\.(?:py|m)(?=:|$)", name)]
    splits = [(name[:end], name[end + 1 :].strip()) for end in ends]
    existing = [split for split in splits if os.path.isfile(split[0])]  # noqa: PTH113
    return next(iter(existing[::-1] or splits), None)


def split_options(name: str) -> tuple[str, dict[str, Any]]:
    """A registered name, and the options in NAME(KEY=VALUE, ...). No code runs."""
    base, bracket, rest = name.partition("(")
    if not bracket or name in registered():
        return name, {}
    with suppress(SyntaxError, ValueError, TypeError, RecursionError):
        call = ast.parse(f"f({rest}", mode="eval").body
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and not call.args:
            options = {each.arg or "": ast.literal_eval(each.value) for each in call.keywords}
            if "" not in options:
                return base.strip(), options
    raise Unsupported(f"write the options of {name} as plain values, as in clarabel(max_iter=20)")


def as_solver_names(text: str) -> list[str]:
    """One file, or registered names with commas between them."""
    if split_file(text):
        return [text]
    return [name.strip() for name in re.findall(r"(?:[^,(]|\([^)]*\)?)+", text) if name.strip()]


def locate(name: str) -> str | SolverFile:
    """Check a solver's name, or read its file, without running any of its code."""
    if name not in registered() and (split := split_file(name)):
        path, function = split
        if not function and path.endswith(".py"):
            raise Unsupported(f"name the function too, as in {path}:solve")
        try:
            file = SolverFile(str(Path(path).resolve()), function, Path(path).read_bytes())
        except OSError as error:
            raise Unsupported(f"cannot read the solver file {path}: {error.strerror}") from None
        if file.is_matlab:
            octave_program()
        return file
    if (base := split_options(name)[0]) not in registered():
        raise Unsupported(unknown("solver", base, registered()))
    return name


def _wrapped(name: str, function: Any) -> Solver:
    if not callable(function):
        raise Unsupported(f"the solver {name} is not a function")
    declared = getattr(function, _ATTRIBUTE, Declaration())
    callee = PythonFunction(function, name.rpartition(":")[2])
    return Solver(name, function, replace(declared, parameters=callee.parameters), callee)


@cache
def _from_entry_point(name: str) -> Solver:
    try:
        found = _wrapped(name, registered()[name].load())
    except Exception as error:
        raise Unsupported(f"the solver {name} cannot be loaded: {one_line(error)}") from error
    if found.declaration.requires and not find_spec(found.declaration.requires):
        raise Unsupported(f"the solver {name} needs the package {found.declaration.requires}")
    return found


def _with_options(name: str) -> Solver:
    base, options = split_options(name)
    found = _from_entry_point(base)
    parameters = found.declaration.parameters
    for key in options.keys() - set(parameters.names[1:]) if not parameters.takes_any_name else ():
        raise Unsupported(unknown(f"option of {base}", key, parameters.names[1:]))
    return Solver(name, partial(found.function, **options), found.declaration)


def _from_matlab(file: SolverFile) -> Solver:
    callee = OctaveFunction(Path(file.path), file.source)
    declared = Declaration(counting="it runs in Octave", language="Octave")
    if file.is_a_call:
        return Solver(file.name, callee.calling(file.function), declared)
    if file.function not in ("", callee.name):
        raise Unsupported(f"only {callee.name} can be called from outside {callee.name}.m")
    plain = callee.calling(callee.written(callee.parameters.names))
    return Solver(file.name, plain, replace(declared, parameters=callee.parameters), callee)


def _from_call(file: SolverFile, namespace: dict[str, Any]) -> Solver:
    call = PythonCall(file.function, namespace)
    marks = (getattr(namespace.get(name), _ATTRIBUTE, None) for name in call.called)
    return Solver(file.name, call, next(filter(None, marks), Declaration()))


@cache
def _from_file(file: SolverFile, helpers: str) -> Solver:
    """`helpers` changes with the other files of a .m file's folder."""
    if file.is_matlab:
        return _from_matlab(file)
    module = module_from(file.path, file.source)
    if file.is_a_call:
        return _from_call(file, vars(module))
    if not hasattr(module, file.function):
        defined = [name for name, value in vars(module).items() if callable(value)]
        raise Unsupported(unknown(f"function in {Path(file.path).name}", file.function, defined))
    return _wrapped(file.name, getattr(module, file.function))


def resolve(given: SolverLike) -> Solver:
    if isinstance(given, str):
        given = given if given in registered() else locate(given)
    if isinstance(given, str):
        return _from_entry_point(given) if given in registered() else _with_options(given)
    if isinstance(given, SolverFile):
        return _from_file(given, digest_of(Path(given.path).parent) if given.is_matlab else "")
    if isinstance(given, Solver):
        return given
    return _wrapped(getattr(given, "__name__", type(given).__name__), given)
