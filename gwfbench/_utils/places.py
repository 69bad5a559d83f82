"""Pointing to the line of a user's code at which something went wrong."""

import traceback
from collections.abc import Iterable
from pathlib import Path

from gwfbench._utils.fingerprint import is_installed

# The code of a notebook is compiled with line numbers that also hold the number of the cell.
LINES_PER_CELL = 100_000
_HARNESS = str(Path(__file__).parents[1] / "_")


def place(frames: Iterable[tuple[str, int | None]]) -> str:
    """Of these files and lines, innermost first, the first outside the libraries."""
    for file, line in frames:
        if not (is_installed(file) or file.startswith((_HARNESS, "<"))):
            if file.endswith(".ipynb") and line:
                cell, line = divmod(line, LINES_PER_CELL)
                return f" ({Path(file).name}, cell {cell}, line {line})"
            return f" ({Path(file).name}, line {line})"
    return ""


def raised_at(error: BaseException) -> str:
    frames = reversed(traceback.extract_tb(error.__traceback__))
    return place((frame.filename, frame.lineno) for frame in frames)
