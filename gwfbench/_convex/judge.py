"""The verdict on an answer. Each one is proved, or else it is `undecided`."""

import math

import numpy as np

from gwfbench._convex.breaches import form_fault, in_form, row_sign, worst_breach
from gwfbench._convex.evaluation import Evaluation
from gwfbench._convex.helpers import filled
from gwfbench._convex.model import Model, Point, quietly
from gwfbench._convex.restating import Form
from gwfbench._convex.search import Search, cost_at
from gwfbench._convex.strays import without_strays
from gwfbench._convex.units import guessed_units, of_helpers
from gwfbench._judging.excess import Excess
from gwfbench._protocol.allocation import Array
from gwfbench._protocol.verdict import Verdict


@quietly()
def objective_at(model: Model, answer: Array, tolerance: float) -> float:
    point = in_form(model, model.point_of(answer))
    if any(variable.id in model.helpers for variable in model.objective.variables()):
        if (found := filled(model, point, tolerance).point) is None:
            return math.nan
        point = found
    return model.sign * cost_at(model, Evaluation(point))


@quietly()
def judged(model: Model, answer: Array, tolerance: float) -> Verdict:
    point, form = in_form(model, model.point_of(answer)), form_fault(model, answer)
    at, least_cost, least_slack = Evaluation(point), None, 0.0
    own = [limit for limit in model.limits if not limit.variables & model.helpers]
    excess = form if form.amount > tolerance else max(form, worst_breach(own, at, {}))
    if excess.amount <= tolerance:
        at = Evaluation(point := without_strays(model, point))
        excess = max(excess, worst_breach(own, at, {}))
    if excess.amount > tolerance:
        needs_helpers = any(each.id in model.helpers for each in model.objective.variables())
        return _Case(model, at, excess, tolerance, has_cost=not needs_helpers).broken()
    if model.helpers:
        found, least_cost, least_slack = filled(model, point, tolerance)
        at = Evaluation(found or point)
        if found is None and least_slack <= tolerance:
            case = _Case(model, at, excess, tolerance, has_cost=False)
            return case.undecided("no values were found for the model's other variables")
        breach = worst_breach(model.limits, at, of_helpers(model, guessed_units(model, point)))
        excess = max(
            excess, Excess(max(breach.amount, least_slack), breach.constraint, breach.describe)
        )
    case = _Case(model, at, excess, tolerance, has_cost=least_slack <= tolerance)
    if least_slack > tolerance:
        return case.broken("no values of the model's other variables fit it; at the nearest, ")
    if excess.amount > tolerance:
        return case.undecided(f"with the best values found for the others, {excess.describe()}")
    return case.weighed(case.cost if least_cost is None else least_cost)


class _Case:
    """An answer under judgement. It works in costs, which are lower when they are better."""

    def __init__(
        self, model: Model, at: Evaluation, excess: Excess, tolerance: float, *, has_cost: bool
    ) -> None:
        self._model, self._at, self._excess, self._tolerance = model, at, excess, tolerance
        self.cost = cost_at(model, at) if has_cost else math.nan
        self._search = Search(model, max(tolerance / 100, 1e-12))
        self._origin = cost_at(model, Evaluation({}))

    def _verdict(self, feasible: bool, gap: float, reason: str = "", **more: object) -> Verdict:
        sign, bound = self._model.sign, self._search.bound
        figures = self._excess.amount, sign * self.cost + 0.0, sign * bound + 0.0, gap
        return Verdict(feasible, not reason, *figures, reason=reason, **more)  # type: ignore[arg-type]

    def broken(self, preface: str = "") -> Verdict:
        if self._excess.amount < math.inf and self._is_blurred_limit():
            return self.undecided("a constraint has too few digits here: use cp.log1p")
        name = self._excess.constraint or "helpers"
        return self._verdict(False, math.nan, preface + self._excess.describe(), constraint=name)

    def undecided(self, reason: str) -> Verdict:
        feasible = self._excess.amount <= self._tolerance and not math.isnan(self.cost)
        return self._verdict(feasible, math.nan, f"it cannot be judged: {reason}", decided=False)

    def _is_blurred_limit(self) -> bool:
        """Whether rounding in a nonlinear constraint could hide or explain what was measured."""
        at, margin = self._at, max(self._excess.amount, self._tolerance, 1e-12) / 4
        widest = at.reach({key: size.max() for key, size in at.magnitudes.items()})
        for constraint in (limit.constraint for limit in self._model.limits):
            if row_sign(constraint) and not constraint.expr.is_affine():
                node = constraint.expr
                size = np.where(at.limit(node) == 0, widest(node), at.actual(node))
                if np.any((at.blur(node) > margin * size) & (size > 0)):
                    return True
        return False

    def _scale(self, cost: float, point: Point) -> float:
        """What a gap is a share of. A constant in the objective must not make it lenient."""
        if math.isfinite(self._origin):
            return min(abs(cost), abs(cost - self._origin))
        # A sum of logarithms has no zero of its own. This does not depend on the unit.
        costs = [cost_at(self._model, Evaluation(p)) for p in (point, _times(point, 1.001))]
        return abs(costs[1] - costs[0]) / math.log(1.001)

    def _share(self, difference: float, cost: float, point: Point) -> float:
        if math.isnan(difference) or difference <= 0:
            return difference if math.isnan(difference) else 0.0
        return difference / scale if (scale := self._scale(cost, point)) > 0 else math.inf

    def weighed(self, least_cost: float) -> Verdict:
        """`least_cost`: no choice of the helpers makes the answer cost less."""
        at, search, tolerance = self._at, self._search, self._tolerance
        if math.isnan(self.cost):
            reason = "the objective is not defined at this answer"
            return self._verdict(False, math.nan, reason, constraint="domain")
        blur = float(at.blur(self._model.objective).max())
        lead = above = math.nan
        for form in search.steps(at.point):
            if math.isfinite(search.bound) and math.isfinite(self.cost):
                charge = search.charge(at)
                above = self._share(
                    self.cost + charge + blur - search.bound, search.bound, at.point
                )
                below = self._share(search.bound - self.cost - blur, search.bound, at.point)
                if above <= tolerance and below <= tolerance:
                    if self._is_blurred_limit():
                        return self.undecided("a constraint has too few digits here: use cp.log1p")
                    return self._verdict(True, max(above, below))
                if below > tolerance and 2 * charge >= search.bound - self.cost:
                    return self._overreaching(below)
            if search.best:
                gained = least_cost - search.best_cost - blur
                lead = self._share(gained, search.best_cost, search.best)
                # One exact solve more is worth it, to report the gap and not only a part of it.
                if lead > tolerance and (form is not Form.TANGENT or above < 1.1 * lead):
                    break
        if search.best and lead > tolerance:
            return self._beaten(search.best, lead)
        if math.isnan(above):
            return self.undecided("no better answer was found, and no bound could be checked")
        if self._share(blur, search.bound, at.point) > tolerance / 4:
            return self.undecided("the objective has too few digits here; cp.log1p may help")
        return self.undecided(f"its gap lies between {np.fmax(lead, 0):.2g} and {above:.2g}")

    def _overreaching(self, gap: float) -> Verdict:
        objective, bound = (self._model.sign * cost for cost in (self.cost, self._search.bound))
        reason = (
            f"the objective is {objective:.10g}, but no feasible answer gets beyond {bound:.10g}; "
            f"it breaks a limit by {self._excess.amount:.3g}: {self._excess.describe()}"
        )
        return self._verdict(False, gap, reason, constraint=self._excess.constraint)

    def _beaten(self, better: Point, gap: float) -> Verdict:
        model = self._model
        theirs = model.sign * cost_at(model, Evaluation(better))
        reason = (
            f"the objective is {model.sign * self.cost:.10g}, but a feasible answer reaches "
            f"{theirs:.10g}: a gap of at least {gap:.3g}"
        )
        return self._verdict(True, gap, reason, witness=model.answer_at(better))


def _times(point: Point, factor: float) -> Point:
    return {key: factor * value for key, value in point.items()}
