"""Pointing to the line of a user's code at which something went wrong."""

from collections.abc import Iterable
from pathlib import Path

from gwfbench._fingerprint import is_installed

_HARNESS = str(Path(__file__).parents[1] / "_")


def place(frames: Iterable[tuple[str, int | None]]) -> str:
    """Of these files and lines, innermost first, the first outside the libraries."""
    for file, line in frames:
        if not (is_installed(file) or file.startswith((_HARNESS, "<"))):
            return f" ({Path(file).name}, line {line})"
    return ""
