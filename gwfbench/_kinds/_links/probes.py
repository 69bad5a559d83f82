"""Small networks with known answers, on which the call of a user's function is discovered.

Their answers change if the matrix is transposed, squared or replaced by its square root.
"""

from functools import cache
from typing import Any

import numpy as np

from gwfbench._core.discovery.convention import Convention, Probe
from gwfbench._core.problem import Problem
from gwfbench._kinds._links import conventions
from gwfbench._kinds._links.problem import sinr_of

# The interference is weak, so that simple iterations converge quickly.
_WEAK = [
    [[4, 0.3, 0.05], [0.05, 3, 0.1], [0.1, 0.2, 6]],
    [[4, 0.3, 0.05, 0.05], [0.3, 3, 0.2, 0.1], [0.1, 0.02, 3, 0.05], [0.3, 0.3, 0.05, 2]],
]
_UNEQUAL = [0.8, 3, 1.9]
# The powers with the most sum rate in `_WEAK`, for a budget of their total.
_SHARED = [[0.904791, 0.566492, 1.028717], [0.876509, 0.667533, 1.095231, 0.760728]]
# Gains, peaks, and which links send at their peak for the most sum rate. The others are silent.
# WMMSE reaches these optima from any start that we tried, so a local method gets its call too.
_SWITCHED: list[tuple[list[list[float]], Any, list[int]]] = [
    ([[0.2, 2, 0.3], [0.3, 0.05, 3], [0.02, 0.5, 3]], 2.5, [1, 0, 1]),
    (
        [[1.5, 0.02, 0.02, 0.8], [0.8, 9, 0.05, 0.2], [0.5, 0.1, 9, 0.2], [0.2, 3, 1.5, 9]],
        1.7,
        [0, 1, 1, 1],
    ),
    ([[0.5, 6, 3], [0.02, 2, 0.5], [0.3, 1.5, 0.3]], _UNEQUAL, [1, 1, 0]),
]
# A limit that the answer does not reach, for a function that cannot do without one.
_LOOSE = 100
_ROUNDS = 200


@cache
def for_sum_rate(problem: type[Problem]) -> list[Convention]:
    make: Any = problem
    *easy, hard = (
        Probe(make(gains=gains, peaks=peaks), np.multiply(peaks, is_on))
        for gains, peaks, is_on in _SWITCHED
    )
    easy = [Probe(each._with(budget=_LOOSE), answer) for each, answer in easy]
    shared = [
        Probe(make(gains=gains, budget=sum(power)), np.array(power))
        for gains, power in zip(_WEAK, _SHARED)
    ]
    return [conventions.with_peaks(easy, hard), conventions.with_budget(shared)]


@cache
def for_max_min(problem: type[Problem]) -> list[Convention]:
    def balanced(**fields: Any) -> Probe:
        posed: Any = problem(**fields)
        power = np.ones(posed.size)
        for _ in range(_ROUNDS):
            power = power / sinr_of(posed, power)
            power /= max((power / posed.peaks).max(), power.sum() / posed.budget)
        return Probe(posed, power)

    return [
        conventions.with_peaks(
            [balanced(gains=gains, peaks=2.5, budget=_LOOSE) for gains in _WEAK],
            balanced(gains=_WEAK[0], peaks=_UNEQUAL),
        ),
        conventions.with_budget([balanced(gains=gains, budget=3.4) for gains in _WEAK]),
    ]


@cache
def for_min_power(problem: type[Problem]) -> list[Convention]:
    def met(**fields: Any) -> Probe:
        posed: Any = problem(**fields)
        power = np.ones(posed.size)
        for _ in range(_ROUNDS):
            power = power * posed.targets / sinr_of(posed, power)
        return Probe(posed, power)

    easy = [met(gains=gains, targets=2.5, peaks=_LOOSE) for gains in _WEAK]
    return [conventions.with_targets(easy, met(gains=_WEAK[0], targets=_UNEQUAL))]
