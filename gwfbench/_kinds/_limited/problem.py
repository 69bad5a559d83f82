import dataclasses
import math
from typing import Any

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.batch import Batch
from gwfbench._core.fields import ROUNDING, as_numbers, check_range, field, refuse
from gwfbench._kinds._channels.problem import Channels
from gwfbench._utils.errors import Infeasible, InvalidProblem

_MOST_GROUPS = 10**7


def _parse_groups(name: str, value: Any) -> Array:
    groups = as_numbers(name, value)
    check_range(name, groups)
    refuse(name, groups, groups != np.floor(groups), "a group number must be a whole number")
    refuse(name, groups, groups >= _MOST_GROUPS, f"group numbers stop at {_MOST_GROUPS:,}")
    return groups.astype(np.int64)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Limited(Channels):
    """Without groups, all channels are in group 0, which has no bounds."""

    peaks: Array = field("channel", default=np.inf, unit=1, feature="peaks")
    groups: Array = field("channel", default=0, parse=_parse_groups, is_index=True)
    group_min: Array = field("group", default=0.0, unit=1, feature="groups", demand=True)
    group_max: Array = field("group", default=np.inf, unit=1, feature="groups")

    def _check_given(self) -> None:
        super()._check_given()
        if self.group_min is None and self.group_max is None:
            return
        if isinstance(self.group_min, list):
            self.__dict__["group_min"] = [0 if low is None else low for low in self.group_min]
        bounds = {"group_min": self.group_min, "group_max": self.group_max}
        for name, bound in bounds.items():
            if bound is not None and self.groups is None:
                raise InvalidProblem(f"{name} needs 'groups', which gives each channel's group")
            shape = () if bound is None else as_numbers(name, bound, unlimited=True).shape
            if shape not in ((), (1, 1)):
                self.__dict__["_lengths"].setdefault("group", (name, math.prod(shape)))

    def _length(self, axis: str) -> int:
        known = Channels._length(self, axis)
        if known or axis != "group":
            return known
        return int(self.groups.max()) + 1 if "groups" in self.__dict__["_stated"] else 1

    def _check_together(self) -> None:
        if "groups" not in self.__dict__["_stated"]:
            return
        count = self.group_min.size
        complaint = f"the group bounds cover only groups 0 to {count - 1}"
        refuse("groups", self.groups, self.groups >= count, complaint)

    @classmethod
    def _suspects(cls, batch: Batch) -> Array:
        groups = batch._rows("groups")
        if groups.dtype.kind not in "iuf":
            return np.ones(1, bool)
        count = batch._rows("group_min").shape[1]
        is_valid = (groups >= 0) & (groups < count) & (groups == np.floor(groups))
        return ~is_valid.all(axis=1)

    def _given(self) -> dict[str, Any]:
        given = super()._given()
        if "group_min" in given or "group_max" in given:
            given.setdefault("groups", self.groups)
        return given

    def _taken(self, axis: str, kept: Array) -> dict[str, Any]:
        fields = super()._taken(axis, kept)
        if axis == "channel" and "groups" in fields:
            used, fields["groups"] = np.unique(fields["groups"], return_inverse=True)
            fields |= {"group_min": self.group_min[used], "group_max": self.group_max[used]}
        return fields


def group_totals(problem: Limited, values: Array) -> Array:
    return np.bincount(problem.groups, values, problem.group_min.size)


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
