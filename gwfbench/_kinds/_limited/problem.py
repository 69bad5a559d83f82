import dataclasses

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.fields import ROUNDING, field
from gwfbench._kinds._channels.groups import Grouped, group_totals, parse_groups
from gwfbench._kinds._channels.problem import Channels
from gwfbench._utils.errors import Infeasible


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Limited(Grouped, Channels):
    """Channels with a peak for each, and a least and a most power for each group."""

    _group_bounds = ("group_min", "group_max")

    peaks: Array = field("channel", default=np.inf, unit=1, feature="peaks")
    groups: Array = field("channel", default=0, parse=parse_groups, is_index=True)
    group_min: Array = field("group", default=0.0, unit=1, feature="groups", demand=True)
    group_max: Array = field("group", default=np.inf, unit=1, feature="groups")

    def _check_given(self) -> None:
        if isinstance(self.group_min, list):
            self.__dict__["group_min"] = [0 if low is None else low for low in self.group_min]
        super()._check_given()


def check_groups(problem: Limited) -> None:
    if "groups" not in problem.features:
        return
    members = np.bincount(problem.groups, minlength=problem.group_min.size)
    for group in np.flatnonzero((problem.group_min > 0) & (members == 0)):
        raise Infeasible(
            f"group {group} needs a power of {problem.group_min[group]:.12g} (group_min), "
            "but has no channel; groups are numbered from 0"
        )
    ceilings = {
        "its group_max is": problem.group_max,
        "the peaks of its channels add up to": group_totals(problem, problem.peaks),
    }
    for words, ceiling in ceilings.items():
        for group in np.flatnonzero(problem.group_min * (1 - ROUNDING) > ceiling):
            raise Infeasible(
                f"group {group} needs a power of {problem.group_min[group]:.12g} (group_min), "
                f"but {words} {ceiling[group]:.12g}"
            )
