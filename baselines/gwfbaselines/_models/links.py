"""The constraints of a geometric program for interfering links, written in logarithms.

Logarithms make a model the same in any units.
"""

from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from gwfbench._kit import Array
from gwfbench._solver_math.links import (
    direct_gains,
    interference_gains,
    most_power,
    scaled_into_limits,
)


class LogPowers:
    """`log_shares` is log(power / most power) for the links in `on`. The others are silent."""

    def __init__(self, problem: Any, on: Array) -> None:
        self._problem, self._on, self._most = problem, on, most_power(problem)[on]
        self.log_shares = cp.Variable(on.size)

    def reaching(self, log_sinr: Any) -> list[Any]:
        """The limits, and SINR x (1 + interference) / signal <= 1: a sum of exponentials."""
        problem, on = self._problem, self._on
        # The noise is a last transmitter, whose power is fixed.
        cross = interference_gains(problem)[np.ix_(on, on)]
        heard = np.column_stack([cross * self._most, np.ones(on.size)])
        receivers, senders = np.nonzero(heard)
        signal = np.log(direct_gains(problem)[on] * self._most) + self.log_shares
        terms = np.log(heard[receivers, senders]) + cp.hstack([self.log_shares, 0])[senders]
        sums = sparse.csr_array((np.ones(receivers.size), (receivers, np.arange(receivers.size))))
        return [sums @ cp.exp(terms + (log_sinr - signal)[receivers]) <= 1, *self._limits()]

    def _limits(self) -> list[Any]:
        groups = self._problem.groups[self._on]
        used = np.unique(groups)
        members = np.vstack([np.ones(groups.size), groups == used[:, None]])
        limits = np.append(self._problem.budget, self._problem.group_max[used])
        rows = (members * self._most / limits[:, None])[limits < np.inf]
        shared = [rows @ cp.exp(self.log_shares) <= 1] if rows.size else []
        return [self.log_shares <= 0, *shared]

    def value(self) -> Array:
        """The powers, without what the solver's tolerance leaves beyond the limits."""
        power = np.zeros(self._problem.size)
        power[self._on] = np.exp(np.minimum(self.log_shares.value, 0.0)) * self._most
        return scaled_into_limits(self._problem, power)
