"""A kind's picture of an answer."""

from gwfbench._core.allocation import Allocation
from gwfbench._core.drawing.figures import as_bytes, new_figure, styled
from gwfbench._core.kind import Solve, kind_of
from gwfbench._core.problem import Problem
from gwfbench._utils.text_table import printable


def picture_of(
    form: str, name: str, problem: Problem, allocation: Allocation, objective: float, solve: Solve
) -> bytes:
    with styled():
        figure = new_figure(7.5, 4.2)
        kind_of(problem).picture(figure, problem, allocation, solve)
        figure.suptitle(f"{printable(name)[:60]}: {problem.kind}, objective {objective:.6g}")
        return as_bytes(figure, form)
