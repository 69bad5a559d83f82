import dataclasses
from typing import Any

from gwfbench._core.allocation import Array
from gwfbench._core.fields import as_complex, field, one_of
from gwfbench._core.problem import Problem
from gwfbench._utils.errors import InvalidProblem


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SumRate(Problem):
    """The most weighted rate, in bits, of several users who share a base's tones and antennas.

    On the uplink ("mac"), rx counts the base's antennas, and the highest weight is decoded last.
    On the downlink ("bc"), tx counts them, and dirty-paper coding encodes the highest weight first.
    One of `gains` and `channels` is set, and one of `budget` and `budgets`. The others are None.
    """

    kind = "sum_rate"

    gains: Array | Any = field("user", "channel", optional=True, unit=-1)
    channels: Array | Any = field(
        "user", "channel", "rx", "tx", optional=True, unit=-0.5, feature="mimo", parse=as_complex
    )
    budget: float | Any = field(optional=True, unit=1, total=True)
    budgets: Array | Any = field("user", optional=True, unit=1, total=True, feature="budgets")
    weights: Array = field("user", default=1.0, feature="weights")
    link: str = field(default="mac", feature="bc", parse=one_of("mac", "bc"))

    def _check_given(self) -> None:
        self._check_one_of("gains", "channels")
        self._check_one_of("budget", "budgets")

    def _check_together(self) -> None:
        if self.link == "bc" and self.budgets is not None:
            raise InvalidProblem("link 'bc' has one transmitter: give one budget, and not budgets")
