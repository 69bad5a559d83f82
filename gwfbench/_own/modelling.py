"""Calling a user's `model`, and refusing what comes back unless it can be judged."""

import bisect
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

import cvxpy as cp
from cvxpy.lin_ops.lin_utils import get_id

from gwfbench._convex.model import Model
from gwfbench._own.definition import Function, called, code_of, fault
from gwfbench._protocol.problem import Problem, writable_fields


class _Watch:
    """Which line made each cvxpy object, which its id tells, and which one is called `power`."""

    def __init__(self, function: Function) -> None:
        self._code = code_of(function)
        self._ids: list[int] = []
        self._lines: list[int] = []
        self.power: Any = None

    def _trace(self, frame: FrameType, event: str, _: Any) -> Any:
        if frame.f_code.co_filename != self._code.co_filename:
            return None
        if event == "line":
            self._ids.append(get_id())
            self._lines.append(frame.f_lineno)
        elif event == "return" and frame.f_code is self._code:
            self.power = frame.f_locals.get("power")
        elif event == "return" and frame.f_back:
            self._ids.append(get_id())
            self._lines.append(frame.f_back.f_lineno)
        return self._trace

    @contextmanager
    def watching(self) -> Iterator[None]:
        previous = sys.gettrace()
        sys.settrace(self._trace if self._code else previous)
        try:
            yield
        finally:
            sys.settrace(previous)

    def line_of(self, made: Any) -> int | None:
        place = bisect.bisect(self._ids, getattr(made, "id", -1))
        return self._lines[place - 1] if place else None


def _culprit(node: Any) -> Any:
    """The innermost part of an expression that breaks the rules."""
    return next((_culprit(arg) for arg in node.args if not arg.is_dcp()), node)


def _check_convex(problem: Any, function: Function, watch: _Watch) -> None:
    if not problem.objective.is_dcp():
        shape = "concave" if isinstance(problem.objective, cp.Maximize) else "convex"
        complaint = f"the model is not DCP: cvxpy cannot tell that its objective is {shape}"
        raise fault(function, complaint, watch.line_of(_culprit(problem.objective.args[0])))
    for number, constraint in enumerate(problem.constraints):
        if not constraint.is_dcp():
            complaint = (
                f"the model is not DCP: cvxpy cannot tell that constraint {number} is convex"
            )
            raise fault(function, complaint, watch.line_of(constraint))
    for variable in problem.variables():
        if variable.attributes["integer"] or variable.attributes["boolean"]:
            complaint = "the model has an integer variable, and only convex ones can be judged"
            raise fault(function, complaint, watch.line_of(variable))
    for parameter in problem.parameters():
        if parameter.value is None:
            raise fault(function, "a Parameter of the model has no value", watch.line_of(parameter))


def _answer(problem: Any, function: Function, power: Any) -> Any:
    variables = problem.variables()
    known = {id(variable) for variable in variables}
    if named := [variable for variable in variables if variable.name() == "power"]:
        power = named[0] if len(named) == 1 else power
    if isinstance(power, list | tuple) and power and all(id(part) in known for part in power):
        if len({part.shape for part in power}) > 1:
            raise fault(function, "the variables in the list `power` differ in shape")
        return list(power)
    if id(power) in known or len(variables) == 1:
        return power if id(power) in known else variables[0]
    raise fault(
        function,
        f"the model has {len(variables)} variables, and none is named `power`: "
        "give that name to the one that the solver returns",
    )


def built(function: Function, problem: Problem) -> Model:
    watch = _Watch(function)
    with watch.watching(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        made = called("model", function, **writable_fields(problem))
    if not isinstance(made, cp.Problem):
        complaint = f"model must return a cp.Problem, unsolved, and not {type(made).__name__}"
        raise fault(function, complaint)
    try:
        _check_convex(made, function, watch)
    except RecursionError:
        raise fault(function, "the model is nested too deeply for cvxpy at this size") from None
    lines = {each.id: line for each in made.constraints if (line := watch.line_of(each))}
    return Model(made, _answer(made, function, watch.power), lines)
