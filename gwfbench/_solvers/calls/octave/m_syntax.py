"""Where the functions of a .m file start and end. Octave cannot say without running a script."""

import re
from collections.abc import Iterator
from typing import NamedTuple

NAME = r"[A-Za-z]\w*"
_STRING = r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*'|"(?:[^"\n]|"")*\""""
_COMMENT = r"^[ \t]*[%#]\{[ \t]*$.*?^[ \t]*[%#]\}[ \t]*$|\.\.\.[^\n]*\n|[%#][^\n]*"
_NOT_CODE = re.compile(rf"({_STRING})|{_COMMENT}", re.MULTILINE | re.DOTALL)
_HEADER = re.compile(rf"function\b\s*(?:(\[[^\]]*\]|{NAME})\s*=)?\s*({NAME})[ \t]*(?:\(([^)]*)\))?")
_KEYWORD = re.compile(
    r"(?P<function>(?:^|(?<=[;,]))[ \t]*function\b)"
    r"|(?P<opens>(?<![\w.])(?:if|for|parfor|while|switch|try|unwind_protect|spmd)\b"
    r"|^[ \t]*arguments(?=[ \t]*(?:\([\w, ]*\))?[ \t]*$))"
    r"|(?P<closes>(?<![\w.])end(?:function|if|for|parfor|while|switch|_try_catch|_unwind_protect)?\b)"
    r"|(?P<left>[(\[{])|(?P<right>[)\]}])",
    re.MULTILINE,
)


class Definition(NamedTuple):
    """signature: as its author wrote it.
    start, stop: its place in the text of the file.
    has_end: in a function file, a function may also end where the next one starts.
    """

    name: str
    signature: str
    inputs: list[str]
    outputs: list[str]
    start: int
    stop: int
    has_end: bool


def without_comments(text: str, *, keeps_strings: bool = True) -> str:
    """Spaces take their place, so that every position stays the same."""
    return _NOT_CODE.sub(lambda m: m[0] if m[1] and keeps_strings else " " * len(m[0]), text)


def _spans(code: str) -> Iterator[tuple[int, int, bool]]:
    starts, blocks, brackets = list[int](), 0, 0
    for word in _KEYWORD.finditer(code):
        if word.lastgroup == "function":
            starts.append(word.end() - len("function"))
            blocks, brackets = blocks + 1, 0
        elif word.lastgroup in ("left", "right"):
            brackets = max(brackets + (1 if word.lastgroup == "left" else -1), 0)
        elif starts and not brackets:
            # Inside brackets, `end` is an index.
            blocks += 1 if word.lastgroup == "opens" else -1
            if not blocks:
                yield starts[0], word.end(), True
                starts = []
    for start, stop in zip(starts, [*starts[1:], len(code)]):
        yield start, stop, False


def definitions_in(text: str) -> list[Definition]:
    """Nested functions are a part of the function around them."""
    code, found = without_comments(text, keeps_strings=False), []
    for start, stop, has_end in _spans(code):
        if header := _HEADER.match(code, start):
            signature = " ".join(header[0].split()).removeprefix("function").strip()
            outputs, inputs = (re.findall(r"\w+|~", header[n] or "") for n in (1, 3))
            found.append(Definition(header[2], signature, inputs, outputs, start, stop, has_end))
    return found
