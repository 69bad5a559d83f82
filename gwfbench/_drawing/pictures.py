"""Saving a kind's picture of an answer."""

from pathlib import Path

from gwfbench._drawing.figures import as_bytes, new_figure, styled
from gwfbench._errors import naming
from gwfbench._folders import write_whole
from gwfbench._protocol.allocation import Allocation
from gwfbench._protocol.kind import Solve, kind_of
from gwfbench._protocol.problem import Problem
from gwfbench._text_table import printable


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
