"""The problems on which a solver is tried: those with known optima, and the kind's own trials."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

from gwfbench import generators
from gwfbench._core.problem import Problem
from gwfbench._core.trials import Trial, TrialRequest
from gwfbench._evaluation.kind_calls import KindCalls
from gwfbench._evaluation.solve import solve
from gwfbench._evaluation.verify import verify
from gwfbench._io.cases import cases
from gwfbench._workflows.validate.scope import AXES, Scope
from gwfbench.generators._catalogue import sources_of


def _is_solvable(problem: Problem) -> bool:
    return verify(problem, solve(problem), tolerance=1e-9).optimal


class TrialSet:
    """All the trials that are in scope. Its length counts those that are not, too."""

    def __init__(self, scope: Scope, seed: int, count: int, calls: KindCalls) -> None:
        kind, fixed = scope.kind, scope.settings

        def generate(name: str, **settings: Any) -> Problem:
            return calls.generate(name, kind, **settings | fixed)

        names = generators.names(kind, within=scope.features)
        request = TrialRequest(
            kind=kind,
            features=scope.features,
            always=scope.always,
            settings=fixed,
            fixed_fields=frozenset(scope.values),
            seed=seed,
            count=count,
            generators=[
                name for name in names if fixed.keys().isdisjoint(sources_of(kind)[name].fixed)
            ],
            generate=generate,
            takes=calls.takes,
            is_solvable=_is_solvable,
        )
        self._scope, self.generated = scope, kind.trials(request)
        self._known = [*self._cases("published"), *self._cases("pitfalls")]

    def _cases(self, collection: str) -> list[Trial]:
        """No generator made these, so only the settings of a length can hold for them."""
        scope = self._scope
        known = [
            Trial(case.name, self.generated.adapted(case.problem))
            for case in cases(collection).values()
            if case.problem.kind == scope.kind.name
            and case.problem.features <= scope.features
            and case.objective is not None
            and scope.settings.keys() <= AXES.keys()
        ]
        return [trial for trial in known if scope.includes(trial.problem)]

    def __len__(self) -> int:
        return len(self._known) + len(self.generated)

    def __iter__(self) -> Iterator[Trial]:
        return itertools.chain(self._known, self._in_scope(self.generated))

    def smaller_draws(self, size: int) -> Iterator[Problem]:
        if "size" not in self._scope.settings:
            drawn = (Trial("", problem) for problem in self.generated.smaller_draws(size))
            yield from (trial.problem for trial in self._in_scope(drawn))

    def _in_scope(self, trials: Iterable[Trial]) -> Iterator[Trial]:
        for trial in trials:
            problem = self._scope.restricted(trial.problem)
            if problem is trial.problem:
                yield trial
            elif problem is not None and self.generated.accepts(problem):
                yield trial._replace(problem=problem)
