"""Deciding on the call of a function for which none was written."""

import re
from contextlib import suppress
from typing import Any

from gwfbench._core.kind import Kind, kind_of
from gwfbench._core.problem import Problem
from gwfbench._solvers.calls.callee import Callee, likeliest
from gwfbench._utils.errors import BadCall, InvalidProblem, one_line


def call_for(callee: Callee, problem: Problem, seconds: float) -> str | None:
    """None if a Python function is best called as it is. Raises BadCall if no call is found."""
    kind, parameters = kind_of(problem), callee.parameters
    if parameters.is_unknown(kind):
        return _discovered(callee, kind)
    if not parameters.is_matlab and not parameters.takes_fields(kind):
        # As in f(gains, budget=1), or behind a wrapper that hides its parameters.
        is_open = len(parameters.names) > 1 or parameters.takes_any_number
        if is_open and (refusal := _refusal(callee, problem, seconds)):
            with suppress(BadCall):
                return _discovered(callee, kind)
            if re.search(r"missing \d+ required", refusal) and parameters.takes_any_number:
                raise _no_call(callee, kind, refusal)
        return None
    arguments, output = parameters.arguments(kind), None
    try:
        output = _output_of(callee, arguments, problem, seconds)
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


def _discovered(callee: Callee, kind: Kind) -> str:
    if not kind.discover_call:
        raise _no_call(callee, kind, f"its parameters are not the fields of {kind}")
    try:
        return kind.discover_call(callee)
    except BadCall as error:
        raise _no_call(callee, kind, str(error)) from None


def _no_call(callee: Callee, kind: Kind, why: str) -> BadCall:
    needed = kind.needed_fields
    needed += ["1"] * (len(callee.parameters.required) - len(needed))
    return BadCall(
        f"cannot tell how to call {callee.signature}: {why}. Write the call after the file's name "
        f"and a colon, as in 'FILE:{callee.written(needed)}', "
        f"from the fields {', '.join(kind.specs)}"
    )


def _output_of(callee: Callee, arguments: list[str], problem: Problem, seconds: float) -> Any:
    """The output that has the form of an answer: the one that is called so, or else the first.

    If the outputs are several variables of a user's model, it is the name of each one's variable.
    """
    kind, outputs, fitting = kind_of(problem), callee.outputs(arguments, problem, seconds), []
    parts = {key: value for key, value in outputs.items() if key is not None}
    if not callee.parameters.is_matlab and None not in outputs:
        if len(parts.keys() & kind.code.variable_names) > (0 if kind.code.takes_tuples else 1):
            return None
    elif kind.code.takes_tuples:
        names = kind.code.matched(problem, parts)
        return tuple(names.get(key) for key in parts) if names else None
    for key, value in outputs.items():
        with suppress(InvalidProblem):
            kind.read(problem, value)
            fitting.append(key)
    return likeliest(fitting)
