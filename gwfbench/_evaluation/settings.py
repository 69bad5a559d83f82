import math
import numbers
from dataclasses import dataclass

from gwfbench._core.verdict import TOLERANCE
from gwfbench._evaluation.verify import check_tolerance
from gwfbench._utils.errors import InvalidProblem


def check_whole(name: str, value: object, least: int, most: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InvalidProblem(f"{name} is {value!r}: it must be a whole number of at least {least}")
    if int(value) > most:
        raise InvalidProblem(f"{name} is {value:,}, and the limit is {most:,}")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """`timeout`, in seconds, and `memory_mb` limit each call of a solver."""

    tolerance: float = TOLERANCE
    timeout: float = 60.0
    memory_mb: int = 4096
    repeats: int = 5
    count_operations: bool = True

    def __post_init__(self) -> None:
        check_tolerance(self.tolerance)
        if not 0 < self.timeout < math.inf:
            raise InvalidProblem(f"timeout is {self.timeout}: it must be positive and finite")
        check_whole("the memory limit", self.memory_mb, 1)
        check_whole("repeats", self.repeats, 1)
