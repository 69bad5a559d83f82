"""Water-filling problems, solved, certified by a dual bound, and timed."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gwfbench._allocation import Allocation
    from gwfbench._errors import (
        GwfbenchError,
        Infeasible,
        InvalidProblem,
        SolverFailed,
        Unsupported,
    )
    from gwfbench._files.problem_json import load, save
    from gwfbench._problems.base import Problem
    from gwfbench._problems.completion import Completion
    from gwfbench._problems.harvest import Harvest
    from gwfbench._problems.max_rate import MaxRate
    from gwfbench._problems.min_power import MinPower
    from gwfbench._problems.multiuser import MultiUser
    from gwfbench._problems.priced import Priced
    from gwfbench._problems.utility import Utility
    from gwfbench._runner.compare import compare
    from gwfbench._solve import Solution, solve
    from gwfbench._solvers import solver
    from gwfbench._verify import Verdict, verify

__all__ = [
    "Allocation",
    "Completion",
    "GwfbenchError",
    "Harvest",
    "Infeasible",
    "InvalidProblem",
    "MaxRate",
    "MinPower",
    "MultiUser",
    "Priced",
    "Problem",
    "Solution",
    "SolverFailed",
    "Unsupported",
    "Utility",
    "Verdict",
    "compare",
    "load",
    "save",
    "solve",
    "solver",
    "verify",
]

# Names load on first use, so that `gwfbench --help` does not wait for NumPy.
_HOMES = {
    "_allocation": ["Allocation"],
    "_errors": ["GwfbenchError", "Infeasible", "InvalidProblem", "SolverFailed", "Unsupported"],
    "_files.problem_json": ["load", "save"],
    "_problems.base": ["Problem"],
    "_problems.completion": ["Completion"],
    "_problems.harvest": ["Harvest"],
    "_problems.max_rate": ["MaxRate"],
    "_problems.min_power": ["MinPower"],
    "_problems.multiuser": ["MultiUser"],
    "_problems.priced": ["Priced"],
    "_problems.utility": ["Utility"],
    "_runner.compare": ["compare"],
    "_solve": ["Solution", "solve"],
    "_solvers": ["solver"],
    "_verify": ["Verdict", "verify"],
}


def __getattr__(name: str) -> Any:
    if name in ("generators", "testing"):
        return import_module(f"{__name__}.{name}")
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"{__name__}.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "generators", "testing"]
