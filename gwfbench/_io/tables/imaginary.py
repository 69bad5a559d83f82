"""Complex numbers as programs print them, such as `3 + j*(4)`, respelt as `3+4j`."""

import re

_SIZE = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_FACTOR = rf"(?:[+-]?{_SIZE}|\( *[+-]?{_SIZE} *\))"
_COMPLEX = re.compile(
    rf"(?<![\w.])(?P<real>{_SIZE}) *(?P<sign>[+-]) *"
    rf"(?:(?:1?[ijIJ] *\* *|[ijJ] ?)(?P<after>{_FACTOR})"
    rf"|(?P<before>{_FACTOR})(?: *\* *1?| ?)(?:im|[ijIJ]))(?![\w.*/^(])"
)
# Signs that `3 -4j` is one number: another such as `3 +4j`, or one with a line to itself.
_PADDED = re.compile(rf"(?m)[\d.] +\+{_SIZE}[ij]\b|^ *-?{_SIZE} +-{_SIZE}[ij]\s*$")
_SPACED = re.compile(r"(?<=[\d.]) +([+-]) +(?=\d*,\d+(?:[eE][+-]?\d+)?[ijIJ]\b)")
_FORMULA = re.compile(r"(?=.*[ij∠q])(?:[-+*/^().\d∠°]|[ije]|im|sqrt|exp|pi)+|\+")


def respelt(text: str) -> str:
    if not re.search("[ijIJ]", text):
        return text
    is_padded = bool(_PADDED.search(text))

    def plain(found: re.Match[str]) -> str:
        if not is_padded and re.fullmatch(rf"{_SIZE} +-{_SIZE}[ijIJ]", found[0]):
            # In MATLAB, [3 -4j] holds two numbers.
            return found[0]
        factor = (found["after"] or found["before"]).strip("( )")
        sign = "-" if (found["sign"] == "-") != factor.startswith("-") else "+"
        return f"{found['real']}{sign}{factor.lstrip('+-')}j"

    return _SPACED.sub(r"\1", _COMPLEX.sub(plain, text))


def is_formula(cell: str) -> bool:
    """Whether a cell that is no number may be a complex number, or a piece of one."""
    return bool(_FORMULA.fullmatch(cell.replace(" ", "")))
