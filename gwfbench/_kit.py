"""What the author of one of our solvers or baselines needs, beside the public names.

It holds no mathematics, because the judges use the same modules. That is in `_solver_math`.
"""

from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any

from gwfbench._core import lanes, search_proof
from gwfbench._core.allocation import Allocation, Array, set_fields
from gwfbench._core.batch import Batch
from gwfbench._core.compiling import (
    BlockLists,
    Blocks,
    IndexMatrix,
    Indices,
    Matrices,
    Matrix,
    OutBlocks,
    OutMatrices,
    OutMatrix,
    OutTensor,
    OutVector,
    Tensor,
    Vector,
    borrowed,
    compiled_as,
    helper,
    holding_gil,
    inlined,
)
from gwfbench._core.fields import (
    LARGEST,
    ROUNDING,
    as_numbers,
    check_finite,
    check_range,
    entry_name,
)
from gwfbench._core.kind import kind_of
from gwfbench._core.problem import remembered
from gwfbench._core.search_proof import OutSteps
from gwfbench._evaluation.solve import on_all_cores, solution_of
from gwfbench._solvers.counting.kernel import kernel, runs_uncompiled, sorter, uncounted_kernel
from gwfbench._solvers.counting.tally import refuse_to_count
from gwfbench._solvers.declaration import Declaration, declare
from gwfbench._user_kinds.problem import UserProblem, new_model
from gwfbench._utils.errors import BadCall, one_line
from gwfbench._utils.panics import panics_as_errors
from gwfbench._utils.threads import for_each, split

__all__ = [
    "LARGEST",
    "ROUNDING",
    "Array",
    "BadCall",
    "Batch",
    "BlockLists",
    "Blocks",
    "Declaration",
    "IndexMatrix",
    "Indices",
    "Matrices",
    "Matrix",
    "OutBlocks",
    "OutMatrices",
    "OutMatrix",
    "OutSteps",
    "OutTensor",
    "OutVector",
    "Tensor",
    "UserProblem",
    "Vector",
    "as_numbers",
    "borrowed",
    "check_finite",
    "check_range",
    "compiled_as",
    "declare",
    "entry_name",
    "for_each",
    "helper",
    "holding_gil",
    "inlined",
    "kernel",
    "kind_of",
    "lanes",
    "module_for",
    "new_model",
    "on_all_cores",
    "one_line",
    "panics_as_errors",
    "quick_allocation",
    "refuse_to_count",
    "remembered",
    "runs_uncompiled",
    "search_proof",
    "solution_of",
    "sorter",
    "split",
    "uncounted_kernel",
]


@cache
def module_for(package: str, kind: str) -> ModuleType:
    """The module in which `package` solves `kind`."""
    return import_module(f"{package}.{kind}")


_new = object.__new__


def quick_allocation(**fields: Any) -> Allocation:
    """For a problem so small that the constructor would take longer than solving it."""
    set_fields(made := _new(Allocation), fields)
    return made
