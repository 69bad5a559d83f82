"""Fields given on the command line."""

import re
from pathlib import Path

import numpy as np

from gwfbench._files.cells import number, tidy
from gwfbench._protocol.allocation import Array
from gwfbench._protocol.fields import as_numbers


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def split_reference(text: str) -> tuple[Path, str | None]:
    """FILE or FILE:NAME."""
    match = re.fullmatch(r"(.+?\.\w+):([^/\\]+)", text)
    return (Path(match[1]), match[2]) if match and not Path(text).exists() else (Path(text), None)


def linear(decibels: Array) -> Array:
    with np.errstate(over="ignore"):
        return 10 ** (as_numbers("gains in dB", decibels) / 10)


def numbers_in(text: str) -> Array | None:
    """A number, or numbers with commas between them. None for any other text."""
    words = [word.strip() for word in tidy(text).split(",")]
    values = [np.inf if word.lower() in ("none", "null") else number(word) for word in words]
    return None if None in values else np.array(values)
