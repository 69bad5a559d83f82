"""Running a user's `sample` and `model` in a worker, under the same limits as a solver."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any, TypeVar

from gwfbench._core.kind import Kind, kind_of
from gwfbench._core.problem import Problem
from gwfbench._evaluation.settings import Settings
from gwfbench._evaluation.workers.guard import GUARD, LOADING
from gwfbench._evaluation.workers.pool import Sandbox, model_owner
from gwfbench._kinds.registry import definition_of, kind_named
from gwfbench._user_kinds.definition import Definition, InFile
from gwfbench._user_kinds.kind import Schema, kind_for
from gwfbench._user_kinds.learning import learn
from gwfbench._utils.errors import BadModel, SolverFailed
from gwfbench.generators import generate

Result = TypeVar("Result")


def _learn(definition: Definition, settings: Settings) -> Schema:
    with GUARD.limiting(LOADING):
        import_module("cvxpy")
        definition.functions()
    return learn(definition, partial(GUARD.limiting, settings))


def _vetted(kind: Kind, make: Callable[[], Problem], settings: Settings) -> Problem:
    assert kind.user_code
    with GUARD.limiting(LOADING):
        kind.user_code.load()
    with GUARD.limiting(settings):
        problem = make()
    with GUARD.limiting(settings):
        kind.user_code.vet(problem)
    return problem


def _vet(problem: Problem, settings: Settings) -> None:
    _vetted(kind_of(problem), lambda: problem, settings)


def _is_feasible(problem: Problem, settings: Settings) -> bool | None:
    _vet(problem, settings)
    code = kind_of(problem).user_code
    return code.is_feasible(problem) if code else True


class Host:
    """For a built-in kind, each method works in this process. A user's fault raises BadModel."""

    def __init__(self, sandbox: Sandbox, settings: Settings) -> None:
        self._sandbox, self._settings = sandbox, settings
        self._learnt: dict[Definition, Kind] = {}

    def _call(self, owner: str, function: Callable[..., Result], *args: Any) -> Result:
        worker = self._sandbox.worker(model_owner(owner))
        try:
            return worker.call(self._settings.timeout, function, *args, self._settings)
        except SolverFailed as error:
            raise BadModel(f"the kind's sample or model {error}") from None

    def kind(self, given: object) -> Kind:
        if (definition := definition_of(given)) is None:
            return kind_named(given)
        if definition not in self._learnt:
            owner = definition.path if isinstance(definition, InFile) else definition.name
            self._learnt[definition] = kind_for(definition, self._call(owner, _learn, definition))
        return self._learnt[definition]

    def generate(self, name: str | None, kind: Kind, **settings: Any) -> Problem:
        make = partial(generate, name, kind, **settings)
        return self._call(kind.user_code.owner, _vetted, kind, make) if kind.user_code else make()

    def vet(self, problem: Problem) -> None:
        """Build the model once under the limits, so that a later hang is the solver's."""
        if code := kind_of(problem).user_code:
            self._call(code.owner, _vet, problem)

    def takes(self, problem: Problem) -> bool:
        """For a problem that we derived from the user's, and that may be outside their domain."""
        with suppress(BadModel):
            self.vet(problem)
            return True
        return False

    def is_feasible(self, problem: Problem) -> bool | None:
        """None if neither was shown. Our own generators make only feasible problems."""
        code = kind_of(problem).user_code
        return self._call(code.owner, _is_feasible, problem) if code else True
