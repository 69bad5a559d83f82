"""Giving the axes of an array of channels their meaning."""

import itertools
from collections.abc import Iterator

import numpy as np

from gwfbench._errors import InvalidProblem, unknown
from gwfbench._limits import MOST_PROBLEMS, check_count
from gwfbench._protocol.allocation import Array
from gwfbench._solvers.declaration import as_names

_AXES = ("batch", "user", "channel", "rx", "tx")
_SYNONYMS = {"packet": "batch", "tone": "channel", "subcarrier": "channel", "epoch": "channel"}


def _named(axes: str | None, array: Array, several_users: bool) -> list[str]:
    if axes is None:
        if several_users and array.ndim <= 2:
            return ["user", "channel"][-max(array.ndim, 1) :]
        if sum(length != 1 for length in array.shape) <= 1:
            return ["channel"]
        raise InvalidProblem(
            f"its array has shape {array.shape}: name the axes with --axes, from {', '.join(_AXES)}"
        )
    names = [_SYNONYMS.get(name, name) for name in as_names(axes.lower())]
    for name in names:
        if name not in _AXES:
            raise InvalidProblem(unknown("axis", name, _AXES))
        if name != "batch" and names.count(name) > 1:
            raise InvalidProblem(f"--axes names {name!r} twice")
    if "user" in names and not several_users:
        raise InvalidProblem("the axis 'user' needs --kind multiuser")
    return names


def entries(
    array: Array, axes: str | None, *, several_users: bool, matlab: bool, limit: int | None
) -> Iterator[tuple[str, Array]]:
    """Each problem's label, and its channels: K, users x K, or K x rx x tx."""
    if array.size == 0:
        raise InvalidProblem(f"its array is empty, with shape {array.shape}")
    names, shape = _named(axes, array, several_users), array.shape
    if len(names) == 1 and array.size == max(shape, default=1):
        array = array.reshape(-1)
    if matlab:
        # MATLAB drops trailing axes of length 1.
        array = array.reshape(array.shape + (1,) * (len(names) - array.ndim))
    if array.ndim != len(names):
        raise InvalidProblem(f"--axes names {len(names)} axes, but its array has shape {shape}")
    own = ["user", "channel"] if several_users else ["channel"]
    if {"rx", "tx"} & set(names):
        if several_users:
            raise InvalidProblem("multiuser problems have one antenna: drop the axes rx and tx")
        own += ["rx", "tx"]
    missing = [name for name in own if name not in names]
    array, names = array.reshape(array.shape + (1,) * len(missing)), names + missing
    array = np.moveaxis(array, [names.index(name) for name in own], range(-len(own), 0))
    batch = array.shape[: -len(own)]
    check_count("the batch", [min(int(np.prod(batch)), limit or 2**62)], MOST_PROBLEMS)
    for index in itertools.islice(np.ndindex(batch), limit):
        yield (str(list(index)) if index else ""), array[index]
