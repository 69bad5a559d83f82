"""Water-filling problems, solved, certified by a dual bound, and timed."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gwfbench._compare import compare as compare
    from gwfbench._errors import GwfbenchError as GwfbenchError
    from gwfbench._errors import Infeasible as Infeasible
    from gwfbench._errors import InvalidProblem as InvalidProblem
    from gwfbench._errors import SolverFailed as SolverFailed
    from gwfbench._errors import Unsupported as Unsupported
    from gwfbench._files.problem_json import load as load
    from gwfbench._files.problem_json import save as save
    from gwfbench._kinds import *  # noqa: F403
    from gwfbench._kinds.priced.utility import Utility as Utility
    from gwfbench._protocol.allocation import Allocation as Allocation
    from gwfbench._protocol.problem import Problem as Problem
    from gwfbench._protocol.verdict import Status as Status
    from gwfbench._protocol.verdict import Verdict as Verdict
    from gwfbench._registry import kind_from as kind_from
    from gwfbench._solve import Solution as Solution
    from gwfbench._solve import solve as solve
    from gwfbench._solvers.declaration import solver as solver
    from gwfbench._sweep import sweep as sweep
    from gwfbench._verify import verify as verify

# Names load on first use, so that `gwfbench --help` does not wait for NumPy.
_HOMES = {
    "_compare": ["compare"],
    "_errors": ["GwfbenchError", "Infeasible", "InvalidProblem", "SolverFailed", "Unsupported"],
    "_files.problem_json": ["load", "save"],
    "_kinds.priced.utility": ["Utility"],
    "_protocol.allocation": ["Allocation"],
    "_protocol.problem": ["Problem"],
    "_protocol.verdict": ["Status", "Verdict"],
    "_registry": ["kind_from"],
    "_solve": ["Solution", "solve"],
    "_solvers.declaration": ["solver"],
    "_sweep": ["sweep"],
    "_verify": ["verify"],
}


def _problem_classes() -> dict[str, Any]:
    kinds = import_module(f"{__name__}._registry").KINDS.values()
    return {kind.problem.__name__: kind.problem for kind in kinds}


def __getattr__(name: str) -> Any:
    if name in ("generators", "testing"):
        return import_module(f"{__name__}.{name}")
    if name == "__all__":
        return sorted([*_problem_classes(), *(name for names in _HOMES.values() for name in names)])
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"{__name__}.{home}"), name)
            return globals()[name]
    if name[:1].isupper() and name in _problem_classes():
        return globals().setdefault(name, _problem_classes()[name])
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__getattr__("__all__"), "generators", "testing"]
