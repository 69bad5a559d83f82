"""The problems on which a solver is tried: those with known optima, and the kind's own trials."""

from collections.abc import Iterator
from functools import partial

from gwfbench import generators
from gwfbench._core.kind import Kind
from gwfbench._core.problem import Problem
from gwfbench._core.trials import Trial, TrialRequest, Trials
from gwfbench._evaluation.kind_calls import KindCalls
from gwfbench._evaluation.solve import solve
from gwfbench._evaluation.verify import verify
from gwfbench._io.cases import cases


def known_trials(
    collection: str, kind: Kind, features: frozenset[str], trials: Trials
) -> Iterator[Trial]:
    for case in cases(collection).values():
        problem = case.problem
        if (
            problem.kind == kind.name
            and problem.features <= features
            and case.objective is not None
        ):
            yield Trial(case.name, trials.adapted(problem))


def _is_solvable(problem: Problem) -> bool:
    return verify(problem, solve(problem), tolerance=1e-9).optimal


def generated_trials(
    kind: Kind, features: frozenset[str], seed: int, count: int, calls: KindCalls
) -> Trials:
    request = TrialRequest(
        kind=kind,
        features=features,
        seed=seed,
        count=count,
        generators=generators.names(kind, within=features),
        generate=partial(calls.generate, kind=kind),
        takes=calls.takes,
        is_solvable=_is_solvable,
    )
    return kind.trials(request)
