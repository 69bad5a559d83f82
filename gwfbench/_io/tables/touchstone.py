"""The columns of a network analyser's .s1p or .s2p file, which its option line implies."""

import re

from gwfbench._io.tables.header import Header
from gwfbench._io.tables.rows import Line

_OPTIONS = re.compile(r"(?i)#\s*[kmg]?hz\s+s\s+(db|ma|ri)(\s+r\s+\S+)?")
_PAIRS = {
    "db": ("{} (dB)", "angle({})"),
    "ma": ("abs({})", "angle({})"),
    "ri": ("re({})", "im({})"),
}
_PARAMETERS = {3: ["S11"], 9: ["S11", "S21", "S12", "S22"]}


def touchstone_header(comments: list[Line], width: int) -> Header | None:
    for line, text in comments:
        if (options := _OPTIONS.fullmatch(text)) and width in _PARAMETERS:
            pair = _PAIRS[options[1].lower()]
            names = [form.format(name) for name in _PARAMETERS[width] for form in pair]
            return Header(["freq", *names], (line,))
    return None
