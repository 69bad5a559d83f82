"""Decoding text, and naming the file in errors."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gwfbench._errors import InvalidProblem
from gwfbench._files.limits import read_bytes

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@contextmanager
def naming(path: object) -> Iterator[None]:
    """Put the file's name in front of any complaint about it."""
    try:
        yield
    except InvalidProblem as error:
        raise InvalidProblem(f"{path}: {error}") from None
    except OSError as error:
        raise InvalidProblem(f"{path}: {error.strerror or error}") from None


def read_text(path: Path) -> str:
    content = read_bytes(path)
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None and b"\0" in content[:200]:
        even, odd = content[:200:2].count(0), content[1:200:2].count(0)
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InvalidProblem(f"it is not valid {encoding} text") from None
        # Digits and field names are ASCII in every legacy code page, so the choice of page
        # changes only titles and labels.
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InvalidProblem("it is not a text file")
    return text.lstrip("\ufeff").rstrip("\x1a")
