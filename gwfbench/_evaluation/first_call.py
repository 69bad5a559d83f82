"""Trying a solver once, so that a call that cannot be made is bad usage, and not many failures."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gwfbench._core.kind import kind_of
from gwfbench._core.problem import Problem
from gwfbench._evaluation.entrants import Called, Entrant, Reference, loaded, warmed, worker_for
from gwfbench._evaluation.settings import Settings
from gwfbench._evaluation.workers.guard import GUARD, LOADING
from gwfbench._evaluation.workers.pool import Sandbox
from gwfbench._evaluation.workers.worker import WorkerLost
from gwfbench._solvers.calls.octave.call import OctaveCall
from gwfbench._solvers.names import SolverFile, split_options
from gwfbench._utils.errors import BadCall, SolverFailed, Unsupported
from gwfbench._utils.shell import shortest

_DISCOVERY_SECONDS = 30


def _first_call(reference: Reference, problem: Problem, settings: Settings) -> str | None:
    """The call that was found for it, if one was needed."""
    solver = loaded(reference)
    with GUARD.limiting(LOADING):
        if code := kind_of(problem).user_code:
            code.load()
        if isinstance(solver.function, OctaveCall):
            solver.function.start()
    if solver.callee:
        parameters, kind = solver.declaration.parameters, kind_of(problem)
        is_known = parameters.names_fields(kind)
        seconds = settings.timeout + (1 if is_known else _DISCOVERY_SECONDS)
        with np.errstate(all="ignore"), GUARD.limiting(replace(settings, timeout=seconds)):
            return solver.settle(problem, settings.timeout)
    warmed(reference, problem)
    try:
        with np.errstate(all="ignore"), GUARD.limiting(settings):
            solver.function(problem)
    except BadCall:
        raise
    except (Exception, SystemExit):
        # It can be called. What it does then is for its row to say.
        pass
    return None


def _reading(reference: Reference, problem: Problem, settings: Settings) -> str:
    """Which of a model's variables the solver returns. It is empty if that call fails."""
    code = kind_of(problem).user_code
    with suppress(Exception, SystemExit):
        solver = warmed(reference, problem)
        with np.errstate(all="ignore"), GUARD.limiting(settings):
            answer = solver.ready_for(problem)(problem)
        return code.reading_in_words(problem, answer) if code else ""
    return ""


def _needs_a_try(solver: Entrant, problem: Problem) -> bool:
    reference, parameters = solver.reference, solver.declaration.parameters
    if isinstance(reference, str):
        return bool(split_options(reference)[1]) or parameters.is_unknown(kind_of(problem))
    if isinstance(reference, SolverFile) and (reference.is_matlab or reference.is_a_call):
        return True
    return (
        len(parameters.names) > 1
        or parameters.takes_any_number
        or parameters.takes_fields(kind_of(problem))
    )


def tried(solver: Entrant, problem: Problem, sandbox: Sandbox, settings: Settings) -> Entrant:
    """The solver, with its call for problems of this kind. Raises Unsupported if there is none."""
    solver, kind = _with_its_call(solver, problem, sandbox, settings), kind_of(problem)
    if kind.variable_names and solver.declaration.handles(kind.name):
        worker = worker_for(solver.reference, sandbox, problem)
        with suppress(SolverFailed, Unsupported):
            seconds = LOADING.timeout + settings.timeout
            if words := worker.call(seconds, _reading, solver.reference, problem, settings):
                logging.getLogger("gwfbench").warning("%s: %s", solver.name, words)
    return solver


def _with_its_call(
    solver: Entrant, problem: Problem, sandbox: Sandbox, settings: Settings
) -> Entrant:
    text, kind, reference = None, kind_of(problem), solver.reference
    if _needs_a_try(solver, problem) and solver.declaration.handles(kind.name):
        worker = worker_for(reference, sandbox, problem)
        try:
            seconds = LOADING.timeout + settings.timeout
            text = worker.call(seconds, _first_call, reference, problem, settings)
        except WorkerLost as error:
            if solver.declaration.parameters.is_unknown(kind):
                raise Unsupported(f"while its call was sought, {solver.name} {error}") from None
        except BadCall as error:
            file = shortest(reference.path) if isinstance(reference, SolverFile) else "FILE"
            raise Unsupported(str(error).replace("'FILE:", f"'{file}:")) from None
    if text is None:
        return solver
    logging.getLogger("gwfbench").info("calling %s as %s", solver.name, text)
    called: Reference = (
        replace(reference, function=text)
        if isinstance(reference, SolverFile)
        else Called(reference, text)
    )
    return replace(solver, reference=called, fingerprint=solver.fingerprint + text)


def example_among(problems: Sequence[Problem], solver: Entrant) -> Problem:
    """A small one that it takes. With one channel, the powers would look like any other output."""
    return min(problems, key=lambda p: (bool(solver.declaration.refusal(p)), p.size == 1, p.size))
