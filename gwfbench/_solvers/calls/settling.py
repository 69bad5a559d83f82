"""Deciding on the call of a function for which none was written."""

import re
from contextlib import suppress

from gwfbench._core.kind import kind_of
from gwfbench._core.problem import Problem
from gwfbench._solvers.calls.callee import Callee
from gwfbench._solvers.calls.discovery import discovered, no_call, output_of
from gwfbench._solvers.calls.parameters import TOTALS
from gwfbench._utils.errors import BadCall, one_line


def call_for(callee: Callee, problem: Problem, seconds: float) -> str | None:
    """None if a Python function is best called as it is. Raises BadCall if no call is found."""
    kind, parameters = kind_of(problem), callee.parameters
    if parameters.is_unknown(kind):
        if kind.name not in TOTALS:
            raise no_call(callee, kind, f"its parameters are not the fields of {kind}")
        return discovered(callee, kind)
    if not parameters.is_matlab and not parameters.takes_fields(kind):
        # As in f(gains, budget=1), or behind a wrapper that hides its parameters.
        is_open = len(parameters.names) > 1 or parameters.takes_any_number
        if is_open and (refusal := _refusal(callee, problem, seconds)):
            with suppress(BadCall):
                if kind.name in TOTALS:
                    return discovered(callee, kind)
            if re.search(r"missing \d+ required", refusal) and parameters.takes_any_number:
                raise no_call(callee, kind, refusal)
        return None
    arguments, output = parameters.arguments(kind), None
    try:
        output = output_of(callee, arguments, problem, seconds)
    except BadCall:
        raise
    except (Exception, SystemExit):
        # It can be called. What it does then is for its row to say.
        pass
    return callee.written(arguments, output) if parameters.is_matlab or output is not None else None


def _refusal(callee: Callee, problem: Problem, seconds: float) -> str:
    """The error with which it shows that it takes no problem, if it does."""
    try:
        callee.outputs(["problem"], problem, seconds)
    except (TypeError, AttributeError, ValueError, IndexError) as error:
        return one_line(error)
    except (Exception, SystemExit):
        pass
    return ""
