"""What a solver returns."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Allocation:
    """A solver's answer, for when a bare array of powers does not say enough.

    power: one total per channel or epoch, or users x tones.
    grid_power: the part of `power` that is drawn from the grid.
    covariances: a tx x tx matrix for each entry of `power`, which is its trace.
    time: when transmission ends, for `completion`.
    bits: those of each tone, for `bit_loading`, which then needs no `power`.
    order: the users as they are decoded or encoded, for `sum_rate`, where weights tie.
    converged, message: whether the solver claims success, and its own words.
    trace, trace_gaps: its objective, and its own gap estimate, at each iteration.
    attempts: a line for each try of a solver that retries.
    build_seconds, solve_seconds: time in the modelling layer, and in the numerical solver.
    multipliers: Lagrange multipliers by constraint, as in docs/verification.md.
    variables: for a user's model, the values of its variables by name. `power` is then the only
        variable or the one called `power`, or else all the entries of `variables` in one vector.
    """

    power: Array = None  # type: ignore[assignment]
    _: KW_ONLY
    grid_power: Array | None = None
    covariances: Array | None = None
    time: float | None = None
    bits: Array | None = None
    order: Array | None = None
    iterations: int | None = None
    converged: bool = True
    message: str = ""
    trace: Array | None = None
    trace_gaps: Array | None = None
    attempts: tuple[str, ...] = ()
    build_seconds: float | None = None
    solve_seconds: float | None = None
    multipliers: Mapping[str, Any] | None = None
    variables: Mapping[str, Array] | None = None

    @classmethod
    def _of(cls, **fields: Any) -> Self:
        """Without the frozen constructor, which takes longer than a small problem does."""
        set_fields(made := object.__new__(cls), fields)
        return made


# Past the frozen class's `__setattr__`, and with no copy of the dictionary.
set_fields = vars(Allocation)["__dict__"].__set__


def named_values(allocation: Allocation) -> Mapping[str, Array]:
    """The answer's arrays, by the names under which they are shown."""
    return allocation.variables or {"power": allocation.power}


class InferredTime(float):
    """A time that the solver did not state, so that the verifier may read it in its favour."""
