"""The exact solver: a module for each kind, imported and compiled only when it is needed."""

from gwfbench import Allocation, Problem
from gwfbench._problems import stage
from gwfbench._solvers import Declaration


@Declaration(counting="kernels", imports=("scipy.optimize",))
def exact(problem: Problem) -> Allocation:
    """Every kind and feature, optimal to rounding."""
    return stage(__name__, problem.kind).solve(problem)
