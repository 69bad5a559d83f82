"""Decoding text."""

import codecs
from pathlib import Path

from gwfbench._errors import InvalidProblem
from gwfbench._limits import MOST_TEXT_BYTES, check_text_size

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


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


def read_bytes(path: Path) -> bytes:
    check_text_size(path.stat().st_size)
    with path.open("rb") as file:
        # A pipe has no size until it has been read.
        content = file.read() if path.is_file() else file.read(MOST_TEXT_BYTES + 1)
    check_text_size(len(content))
    return content
