"""Saving a kind's picture of an answer."""

from pathlib import Path

from gwfbench._core.allocation import Allocation
from gwfbench._core.drawing.figures import as_bytes, new_figure, styled
from gwfbench._core.kind import Solve, kind_of
from gwfbench._core.problem import Problem
from gwfbench._io.folders import write_whole
from gwfbench._utils.errors import naming
from gwfbench._utils.text_table import printable


def save_picture(
    path: Path, name: str, problem: Problem, allocation: Allocation, objective: float, solve: Solve
) -> None:
    with styled():
        figure = new_figure(7.5, 4.2)
        kind_of(problem).picture(figure, problem, allocation, solve)
        figure.suptitle(f"{printable(name)[:60]}: {problem.kind}, objective {objective:.6g}")
        content = as_bytes(figure, path.suffix[1:].lower())
    with naming(path):
        write_whole(path, content)
