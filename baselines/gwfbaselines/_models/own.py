"""A user's own model, in natural units. Those are guessed, and then taken from the solution."""

import numpy as np

from gwfbaselines._session import Session
from gwfbench import Allocation, Problem, SolverFailed
from gwfbench._convex.restating import Form, Restated
from gwfbench._convex.units import guessed_units, have_moved, plain_point, units_at
from gwfbench._kit import new_model

_MOST_MOVES, _FANS = 4, 10


@np.errstate(all="ignore")
def solve(problem: Problem, session: Session) -> Allocation:
    model = new_model(problem)
    units = guessed_units(model)
    point = plain_point(model, units)

    def has_settled(form: Form) -> bool:
        nonlocal point, units
        restated = Restated(model, point, units, form)
        session.solve(restated.problem(), precise=True, afresh=form is Form.SOLVING)
        point = restated.point_at({each.id: each.value for each in restated.variables.values()})
        before, units = units, units_at(point, units)
        return not have_moved(before, units)

    try:
        any(has_settled(Form.SOLVING) for _ in range(_MOST_MOVES))
    except SolverFailed:
        # Where the cones stall, linear programs over tangents close in, but claim no success.
        for _ in range(_FANS):
            has_settled(Form.FAN)
    return Allocation(model.answer_at(point))
