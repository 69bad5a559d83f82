"""What a solver's name or file refers to. Nothing here runs its code."""

import ast
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from gwfbench._solvers.calls.octave.session import octave_program
from gwfbench._utils.errors import Unsupported, unknown
from gwfbench._utils.fingerprint import OUR_PACKAGES


@dataclass(frozen=True)
class SolverFile:
    """A function in a user's file. It carries the source, so that any worker can load it.

    function: its name, or a call of it. A .m file needs neither.
    """

    path: str
    function: str
    source: bytes

    @property
    def name(self) -> str:
        return Path(self.path).name + f":{self.function}" * bool(self.function)

    @property
    def is_matlab(self) -> bool:
        return self.path.endswith(".m")

    @property
    def is_a_call(self) -> bool:
        return bool(self.function) and not self.function.isidentifier()


def is_ours(point: EntryPoint) -> bool:
    return point.module.partition(".")[0] in OUR_PACKAGES


@cache
def registered() -> dict[str, EntryPoint]:
    points = sorted(entry_points(group="gwfbench.solvers"), key=lambda point: point.name)
    # Ours come last, so that no plug-in replaces `exact`.
    return {point.name: point for point in [*points, *filter(is_ours, points)]}


def split_file(name: str) -> tuple[str, str] | None:
    """FILE and what follows its colon, if this names a file. Either part may hold colons."""
    ends = [found.end() for found in re.finditer(r"\.(?:py|m)(?=:|$)", name)]
    splits = [(name[:end], name[end + 1 :].strip()) for end in ends]
    existing = [split for split in splits if os.path.isfile(split[0])]  # noqa: PTH113
    return next(iter(existing[::-1] or splits), None)


def split_options(name: str) -> tuple[str, dict[str, Any]]:
    """A registered name, and the options in NAME(KEY=VALUE, ...). No code runs."""
    base, bracket, rest = name.partition("(")
    if not bracket or name in registered():
        return name, {}
    with suppress(SyntaxError, ValueError, TypeError, RecursionError):
        call = ast.parse(f"f({rest}", mode="eval").body
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and not call.args:
            options = {each.arg or "": ast.literal_eval(each.value) for each in call.keywords}
            if "" not in options:
                return base.strip(), options
    raise Unsupported(f"write the options of {name} as plain values, as in clarabel(max_iter=20)")


def as_solver_names(text: str) -> list[str]:
    """One file, or registered names with commas between them."""
    if split_file(text):
        return [text]
    return [name.strip() for name in re.findall(r"(?:[^,(]|\([^)]*\)?)+", text) if name.strip()]


def locate(name: str) -> str | SolverFile:
    """Check a solver's name, or read its file, without running any of its code."""
    if name not in registered() and (split := split_file(name)):
        path, function = split
        if not function and path.endswith(".py"):
            raise Unsupported(f"name the function too, as in {path}:solve")
        try:
            file = SolverFile(str(Path(path).resolve()), function, Path(path).read_bytes())
        except OSError as error:
            raise Unsupported(f"cannot read the solver file {path}: {error.strerror}") from None
        if file.is_matlab:
            octave_program()
        return file
    if (base := split_options(name)[0]) not in registered():
        raise Unsupported(unknown("solver", base, registered()))
    return name
