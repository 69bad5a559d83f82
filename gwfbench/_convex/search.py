"""Closing in on a model's optimum from both sides: with checked bounds, and with checked points."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import cvxpy as cp
import numpy as np

from gwfbench._convex.breaches import overshoot, worst_breach
from gwfbench._convex.conic import Reply, replies
from gwfbench._convex.evaluation import Evaluation
from gwfbench._convex.model import Model, Point
from gwfbench._convex.restating import Form, Restated, Row
from gwfbench._convex.units import (
    Units,
    guessed_units,
    have_moved,
    of_helpers,
    plain_point,
    units_at,
)

# What cvxpy and NumPy raise for a point so wild that the model cannot be restated around it.
NUMERICAL_TROUBLE = (ValueError, ArithmeticError, cp.SolverError, cp.DCPError)
_MOST_MOVES, _FANS = 5, 4
_SHARES = 0.25 ** np.arange(1, 16)


def cost_at(model: Model, at: Evaluation) -> float:
    return model.sign * float(np.real(at.value(model.objective)).item())


class Search:
    """bound: no feasible point costs less.
    best, best_cost: a point that is off by at most `allowance`, and its cost with that paid for.
    fixed, slack: as in `Restated`.
    """

    def __init__(
        self,
        model: Model,
        allowance: float,
        fixed: frozenset[int] = frozenset(),
        slack: float = 0.0,
    ) -> None:
        self._model, self._allowance, self._fixed, self._slack = model, allowance, fixed, slack
        self._limits = [limit for limit in model.limits if limit.variables - fixed]
        self._prices: list[tuple[Row, Any]] = []
        self._latest: Point | None = None
        self._floors: Units = {}
        is_signed = model.objective.is_nonneg() if model.sign > 0 else model.objective.is_nonpos()
        self.bound = 0.0 if is_signed else -np.inf
        self.best: Point | None = None
        self.best_cost = np.inf

    def charge(self, at: Evaluation) -> float:
        """What a point's excesses are worth, at the multipliers of the best bound."""
        return sum(
            float(np.sum(price * np.asarray(overshoot(row.limit.constraint, at))[row.kept]))
            for row, price in self._prices
        )

    def steps(self, given: Point) -> Iterator[Form]:
        """Improve the bound or the point at each step, starting from what is given."""
        model = self._model
        units = guessed_units(model, given)
        self._floors = of_helpers(model, units)
        start = plain_point(model, units) | given
        if len(given) == len(model.variables):
            yield from self._solved(start, units, Form.TANGENT)
        yield from self._from(start, units)
        if given and not self._fixed:
            # The answer may be so far off that its units mislead.
            units = guessed_units(model)
            yield from self._from(plain_point(model, units), units)

    def _from(self, point: Point, units: Units) -> Iterator[Form]:
        for _ in range(_MOST_MOVES):
            yield from self._solved(point, units, Form.CONE)
            point, before = self._latest or point, units
            if not have_moved(before, units := units_at(point, units)):
                break
        # Cones lose a faint rate beside the 1 in its logarithm. Tangents do not.
        for form in (Form.TANGENT, *[Form.FAN] * _FANS):
            yield from self._solved(point, units, form)
            point = (self.best if form is Form.TANGENT else self._latest) or point
            units = units_at(point, units)

    def _solved(self, point: Point, units: Units, form: Form) -> Iterator[Form]:
        self._latest = None
        with suppress(*NUMERICAL_TROUBLE):
            restated = Restated(self._model, point, units, form, self._fixed, self._slack)
            for reply in replies(restated.problem()):
                self._take_bound(restated, reply)
                if reply.values:
                    self._latest = restated.point_at(reply.values)
                    self._offer(self._latest)
                yield form
        if self._latest and form is not Form.CONE and not self._fixed:
            self._search_line(point, self._latest)
            yield form

    def _take_bound(self, restated: Restated, reply: Reply) -> None:
        bound = reply.bound * restated.cost_unit
        if bound > self.bound or not self._prices:
            self._prices = []
            for row in restated.rows if reply.multipliers else ():
                price = np.abs(reply.multipliers[row.restated.id])
                if np.ndim(row.scale) or np.size(price) == 1:
                    price = np.reshape(price, np.shape(row.scale), order="F")
                else:
                    price = np.linalg.norm(price)
                self._prices.append((row, price / row.scale * restated.cost_unit))
        self.bound = max(self.bound, bound)

    def _offer(self, point: Point) -> None:
        cost = cost_at(self._model, at := Evaluation(point))
        if (
            cost < self.best_cost
            and worst_breach(self._limits, at, self._floors).amount <= self._allowance
        ):
            cost += 0.0 if self._fixed else self.charge(at)
            if cost < self.best_cost:
                self.best, self.best_cost = point, cost

    def _search_line(self, start: Point, end: Point) -> None:
        """Tangents promise too much far from the point, but they do point the right way."""
        points = [{k: v + share * (end[k] - v) for k, v in start.items()} for share in _SHARES]
        costs = [cost_at(self._model, Evaluation(point)) for point in points]
        self._offer(points[int(np.argmin(np.nan_to_num(costs, nan=np.inf)))])
