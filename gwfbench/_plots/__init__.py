"""The water-tank pictures. Each kind's module has `draw(figure, problem, allocation)`."""

from pathlib import Path

from gwfbench._allocation import Allocation
from gwfbench._drawing import as_bytes, new_figure, styled
from gwfbench._files.text import naming
from gwfbench._folders import write_whole
from gwfbench._problems import stage
from gwfbench._problems.base import Problem
from gwfbench._text_table import printable


def save_picture(path: Path, name: str, problem: Problem, allocation: Allocation) -> None:
    with styled():
        figure = new_figure(7.5, 4.2)
        stage(__name__, problem.kind).draw(figure, problem, allocation)
        objective = problem._objective(allocation)
        figure.suptitle(f"{printable(name)[:60]}: {problem.kind}, objective {objective:.6g}")
        content = as_bytes(figure, path.suffix[1:].lower())
    with naming(path):
        write_whole(path, content)
