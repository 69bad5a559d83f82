"""The pieces from which each kind's constraint checks and dual bound are made."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gwfbench._allocation import Allocation, Array
from gwfbench._problems.base import Problem
from gwfbench._problems.channels import Channels
from gwfbench._solve import solve

EPSILON = float(np.finfo(float).eps)

# At very low SNR, a price that is one rounding too low makes a dry channel look profitable by
# more than the whole objective. Any price gives a valid bound, so we try slightly higher ones.
MARKUPS = (1 + 4 * EPSILON, 1 + 1024 * EPSILON)


@dataclass(frozen=True, order=True)
class Excess:
    """By how much a constraint is broken, relative to its scale."""

    amount: float
    constraint: str = field(compare=False)
    describe: Callable[[], str] = field(compare=False)


def worst(constraint: str, excess: Any, scale: Any, words: Callable[[int], str]) -> Excess:
    """The largest excess/scale; `words` describes the entry with that flat index."""
    ratios = np.where(np.less_equal(excess, 0), 0.0, np.divide(excess, scale)).ravel()
    at = int(ratios.argmax())
    amount = np.inf if np.isnan(ratios[at]) else float(ratios[at])
    return Excess(amount, constraint, lambda: words(at))


def own_scale(limit: Any, fallback: float) -> Array:
    """A limit is its own scale, unless it is zero."""
    return np.where(np.greater(limit, 0), limit, fallback)


def negative_power(power: Array, name: str = "power", total: float | None = None) -> Excess:
    return worst(
        "negative power",
        -power,
        total or np.abs(power).sum(),
        lambda at: (
            f"{name}{[int(i) for i in np.unravel_index(at, power.shape)]} "
            f"is negative: {power.flat[at]:.10g}"
        ),
    )


def over_budget(power: Array, budget: float) -> Excess:
    total = power.sum()
    return worst(
        "budget",
        total - budget,
        budget or total,
        lambda _: f"the powers add up to {total:.10g}, but the budget is {budget:.10g}",
    )


def channel_excesses(problem: Channels, allocation: Allocation) -> Iterator[Excess]:
    power, covariances = allocation.power, allocation.covariances
    yield negative_power(power)
    if problem.channels is None or covariances is None:
        return
    sizes = np.abs(covariances).max(axis=(1, 2))
    traces = np.trace(covariances, axis1=1, axis2=2).real
    yield worst(
        "covariance",
        np.abs(traces - power),
        np.maximum(sizes, np.abs(power)),
        lambda i: f"covariance {i} has trace {traces[i]:.10g}, but its power is {power[i]:.10g}",
    )
    skew = np.abs(covariances - covariances.conj().mT).max(axis=(1, 2))
    yield worst("covariance", skew, sizes.sum(), lambda i: f"covariance {i} is not Hermitian")
    lowest = np.linalg.eigvalsh(covariances)[:, 0]
    yield worst(
        "covariance",
        -lowest,
        sizes.sum(),
        lambda i: f"covariance {i} has the negative eigenvalue {lowest[i]:.10g}",
    )


def multipliers(problem: Problem) -> Mapping[str, Any]:
    """Multipliers read off `exact`. Wrong ones can only loosen a bound, never falsify it."""
    given = solve(problem).multipliers or {}
    return defaultdict(float, {name: np.fmax(value, 0.0) for name, value in given.items()})


def surplus(problem: Channels, prices: Any, durations: Any = 1.0) -> float:
    """Sum over the eigenmodes of the most that w ln(1 + g p) - price p can be, for p >= 0."""
    worth = problem._mode_gains.T * problem.weights
    snr = np.where(worth > prices, (worth - prices) / prices, 0.0)
    gain = np.where(snr < np.inf, np.log1p(snr) - snr / (1 + snr), np.inf)
    return float((problem.weights * durations * gain).sum())


def rent(prices: Any, limits: Any) -> float:
    """Sum of price x limit over the positive prices, so that 0 x infinity is 0."""
    return float(np.where(np.greater(prices, 0), np.multiply(prices, limits), 0.0).sum())
