"""The problems on which a variant is tried, smallest first."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gwfbench import generators
from gwfbench._cases import cases
from gwfbench._errors import GwfbenchError
from gwfbench._problems.base import Problem
from gwfbench._solve import solve

Trial = tuple[str, Problem]

ORDINARY_DB = 60
_SIZES = (2, 2, 3, 3, 3, 4, 4, 4, 6, 8, 12, 16, 32, 64)
# Some faults, such as 2**rate, show only in bulk.
_LARGE, _LARGE_EVERY = 320, 60
_UNITS = (1, 1, 1, 1, 1e-12, 1e-6, 1e9)


def snr_db(problem: Any) -> float | None:
    """The mean gain times the mean power, in dB. None if `exact` has no answer."""
    try:
        power = solve(problem).power.mean()
    except GwfbenchError:
        return None
    power = problem.budget / problem.size if hasattr(problem, "budget") else power
    gains = np.abs(problem.channels) ** 2 if problem.gains is None else problem.gains
    with np.errstate(divide="ignore"):
        return float(10 * np.log10(gains.mean() * power))


def _with_matrices(problem: Any) -> Problem:
    if problem.gains is None:
        return problem
    return problem._with(gains=None, channels=np.sqrt(problem.gains)[:, None, None])


def known_trials(collection: str, kind: str, features: frozenset[str]) -> Iterator[Trial]:
    for case in cases(collection).values():
        problem = case.problem
        if problem.kind == kind and problem.features <= features and case.objective is not None:
            yield case.name, _with_matrices(problem) if "mimo" in features else problem


def generated_trials(kind: str, features: frozenset[str], seed: int, count: int) -> list[Trial]:
    """Each generator in turn. Half of the problems use every feature, and a sixth are extreme."""
    random = np.random.default_rng(seed)
    names = generators.names(kind, within=features)
    trials = []
    for index in range(count):
        name, share = names[index % len(names)], random.choice([0.5, 1.0])
        used = [each for each in sorted(features) if random.random() < share or each == "mimo"]
        if "bc" in used and random.random() < 0.5:
            used.remove("bc")
        extreme = random.random() < 1 / 6
        decibels = random.choice(
            [-150, -100, 80, 120] if extreme else [-45, -20, -10, 0, 0, 5, 10, 20, 45]
        )
        large = index % _LARGE_EVERY == _LARGE_EVERY - 1 and "mimo" not in features
        problem = generators.generate(
            name,
            kind,
            features=used,
            size=_LARGE if large else int(random.choice(_SIZES)),
            snr_db=20.0 if large else float(decibels),
            seed=int(random.integers(2**32)),
            unit=float(random.choice(_UNITS)),
            **{axis: int(random.integers(1, 4)) for axis in ("rx", "tx", "users")},
        )
        trials.append((name, _with_matrices(problem) if "mimo" in features else problem))
    return sorted(trials, key=lambda trial: trial[1].size)
