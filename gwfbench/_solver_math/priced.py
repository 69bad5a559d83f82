"""The benefit of power in a `priced` problem, and its derivative."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gwfbench import Priced, Utility
from gwfbench._kit import Array

_NAMED = {
    "log": Utility(np.log1p, lambda snr: 1 / (1 + snr), lambda slope: 1 / slope - 1),
    "saturating": Utility(
        lambda snr: -np.expm1(-snr), lambda snr: np.exp(-snr), lambda slope: -np.log(slope)
    ),
    "sqrt": Utility(
        lambda snr: 2 * np.expm1(np.log1p(snr) / 2),
        lambda snr: 1 / np.sqrt(1 + snr),
        lambda slope: 1 / slope**2 - 1,
    ),
}


def utility_of(problem: Priced) -> Utility:
    return _NAMED[problem.utility] if isinstance(problem.utility, str) else problem.utility


@np.errstate(all="ignore")
def evaluate(function: Callable[[Any], Any], values: Array) -> Array:
    """A user's function may take only one number at a time, or return a constant."""
    results = np.empty(values.shape)
    try:
        results[...] = function(values)
    except (TypeError, ValueError):
        results.flat[:] = [function(value) for value in values.flat]
    return results


def benefit_of(problem: Priced, power: Array) -> Array:
    return problem.value * evaluate(utility_of(problem).function, problem.gains * power)


def marginal_benefit(problem: Priced, power: Array) -> Array:
    slopes = evaluate(utility_of(problem).derivative, problem.gains * power)
    return problem.value * problem.gains * slopes
