"""How large a problem is."""

from gwfbench._core.problem import Problem

# On anything larger, a right solver may simply be slow.
_SMALL = {"channel": 64, "rx": 3, "tx": 3, "user": 3}


def lengths(problem: Problem) -> dict[str, int]:
    found = {axis: length for axis in _SMALL if (length := problem._length(axis))}
    return found | {"channel": problem.size}


def is_large(problem: Problem) -> bool:
    return any(length > _SMALL[axis] for axis, length in lengths(problem).items())
