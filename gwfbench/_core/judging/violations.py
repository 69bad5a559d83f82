"""By how much an answer breaks a constraint. No allowance grows with the number of entries."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.fields import entry_name

Words = Callable[[int], str]


@dataclasses.dataclass(frozen=True, order=True)
class Violation:
    """By how much a constraint is broken, relative to its scale."""

    amount: float
    constraint: str = dataclasses.field(compare=False)
    describe: Callable[[], str] = dataclasses.field(compare=False)


class Assessment(NamedTuple):
    """What a kind makes of an answer. Both objectives are measured from the problem's origin.

    form: the worst negative power or malformed covariance. It is named ahead of what it causes.
    excess: the worst proved excess over any other constraint.
    earned: the objective, less what the answer gained from excesses within the tolerance.
    rounding: how far float64 can have moved them, where they are a difference of larger terms.
    unproved: an excess that the judge can neither prove nor rule out.
    uncertainty: how much of a difference in the objectives may not be the answer's fault. It can
    prevent a failure, and never gives a pass.
    """

    form: Violation
    excess: Violation
    objective: float
    earned: float
    rounding: float = 0.0
    unproved: Violation | None = None
    uncertainty: float = 0.0

    @property
    def violation(self) -> float:
        """No constraint is broken by more than this."""
        unproved = self.unproved.amount if self.unproved else 0.0
        return max(self.form.amount, self.excess.amount, unproved)


def worst(constraint: str, excess: Any, scale: Any, words: Words) -> Violation:
    """The largest excess/scale; `words` describes the entry with that flat index."""
    ratios = np.where(np.less_equal(excess, 0), 0.0, np.divide(excess, scale)).ravel()
    at = int(ratios.argmax())
    amount = np.inf if np.isnan(ratios[at]) else float(ratios[at])
    return Violation(amount, constraint, lambda: words(at))


def bound_violation(constraint: str, amounts: Array, used: Array, words: Words) -> Violation:
    """Amounts that should be zero, and so have no scale of their own.

    Each is held against the largest entry of `used`, and their sum against its sum.
    """
    largest = worst(constraint, amounts, max(used.max(), amounts.max()), words)
    if largest.amount == 0:
        return largest
    total = np.maximum(amounts, 0.0).sum()
    share = worst(constraint, total, max(used.sum(), total), words).amount

    def describe() -> str:
        others = np.count_nonzero(amounts > 0) - 1
        return largest.describe() + f", and so on for {others:,} more" * bool(others)

    return Violation(max(largest.amount, share), constraint, describe)


def above(constraint: str, excess: Array, limits: Array, used: Array, words: Words) -> Violation:
    """Each excess against its own limit. Those over a limit of zero go to `bound_violation`."""
    closed = limits == 0
    if not closed.any():
        return worst(constraint, excess, limits, words)
    return max(
        worst(constraint, np.where(closed, 0.0, excess), limits, words),
        bound_violation(constraint, np.where(closed, excess, 0.0), used, words),
    )


def short_of(constraint: str, carried: Any, needed: Any, words: Words) -> Violation:
    """A rate that has overflowed proves nothing."""
    if not np.isfinite(carried).all():
        return Violation(np.inf, "finite", lambda: "a gain times a power is beyond float64")
    return worst(constraint, needed - carried, needed, words)


def negative_power(power: Array, used: Array, name: str = "power", spans: Any = 1.0) -> Violation:
    """`spans` turns powers into energies, where they last for different times."""
    return bound_violation(
        "negative power",
        power * -spans,
        used * spans,
        lambda at: f"{entry_name(name, power.shape, at)} is negative: {power.flat[at]:.10g}",
    )


def over_budget(spent: Array, budget: float) -> Violation:
    total = spent.sum()
    return worst(
        "budget",
        total - budget,
        budget or total,
        lambda _: f"the powers add up to {total:.10g}, but the budget is {budget:.10g}",
    )
