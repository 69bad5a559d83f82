"""The cvxpy baselines: one model for each kind, and any conic solver."""

import warnings

from gwfbench import Allocation, Problem
from gwfbench._problems import stage
from gwfbench._solvers import Declaration

_NATIVE = "its arithmetic runs inside a compiled library"

# Tried in order. The second lets Clarabel go on through very short steps, and is much slower.
_SHORT_STEPS = {"min_switch_step_length": 1e-3, "min_terminate_step_length": 1e-8}
_SETTINGS: dict[str, dict[str, dict[str, float]]] = {
    "CLARABEL": {
        "fast": {},
        "short steps": {**_SHORT_STEPS, "max_iter": 500},
        "damped": {**_SHORT_STEPS, "max_iter": 500, "max_step_fraction": 0.8},
    },
    "SCS": {"tight": {"eps_abs": 1e-9, "eps_rel": 1e-9}},
    "ECOS": {"patient": {"max_iters": 500}},
    "MOSEK": {"default": {}},
}


def _through_cvxpy(problem: Problem, backend: str) -> Allocation:
    from gwfbaselines._session import Session

    model = stage("gwfbaselines._models", problem.kind)
    session = Session(backend, _SETTINGS[backend])
    with warnings.catch_warnings():
        # cvxpy warns of inaccurate answers and of its own speed. The attempts record both.
        warnings.simplefilter("ignore")
        return session.annotated(model.solve(problem, session))


@Declaration(counting=_NATIVE)
def clarabel(problem: Problem) -> Allocation:
    """cvxpy with Clarabel, rescaled, and retried with safer settings."""
    return _through_cvxpy(problem, "CLARABEL")


@Declaration(counting=_NATIVE)
def scs(problem: Problem) -> Allocation:
    """cvxpy with SCS, a first-order method, at a tolerance of 1e-9."""
    return _through_cvxpy(problem, "SCS")


@Declaration(counting=_NATIVE, requires="ecos")
def ecos(problem: Problem) -> Allocation:
    """cvxpy with ECOS, which has no semidefinite cone for MIMO."""
    return _through_cvxpy(problem, "ECOS")


@Declaration(counting=_NATIVE, requires="mosek")
def mosek(problem: Problem) -> Allocation:
    """cvxpy with MOSEK, which needs a licence."""
    return _through_cvxpy(problem, "MOSEK")
