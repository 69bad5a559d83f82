"""Commands to paste, quoted for the shell of this system."""

import os
import re
import shlex
import sys
from collections.abc import Iterable
from pathlib import Path


def _for_cmd(word: str) -> str:
    if re.fullmatch(r"[\w.:/\\+-]+", word):
        return word
    # cmd.exe expands % even inside quotes, and the C runtime reads backslashes before a quote.
    parts = (re.sub(r'(\\*)("|$)', r"\1\1\2\2", part) for part in word.split("%"))
    return "^%".join(f'"{part}"' if part else "" for part in parts) or '""'


def command_line(words: Iterable[str]) -> str:
    return " ".join(map(_for_cmd, words)) if sys.platform == "win32" else shlex.join(words)


def shortest(path: str) -> str:
    """Relative to the current folder, if it is inside it."""
    return os.path.relpath(path) if Path(path).is_relative_to(Path.cwd()) else path


def as_argument(path: str) -> str:
    """A name that starts with a dash would be taken for a flag."""
    return f"./{path}" if path.startswith("-") else path
