"""Tables for \\input, which need the booktabs package and fit an article's page."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from gwfbench._reporting.document.blocks import Table, text_of

_SYMBOLS = {
    **{"µ": "mu", "μ": "mu", "×": "times", "≤": "leq", "≥": "geq", "∞": "infty", "±": "pm"},
    **{"α": "alpha", "β": "beta", "γ": "gamma", "ε": "epsilon", "λ": "lambda", "ν": "nu"},
}
_ESCAPES = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    **{letter: f"$\\{name}$" for letter, name in _SYMBOLS.items()},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After a line break, LaTeX takes these for its options.
    "[": "{[}",
    "*": "{*}",
    "−": "$-$",
}
# What pdflatex can set in its usual fonts. Any other character is shown by its number.
_UNSETTABLE = re.compile(rf"[^ -~À-ÏÑ-ÖØ-Ýß-ïñ-öø-ýÿ…–—‘’“”{re.escape(''.join(_ESCAPES))}]")
_PIECES = re.compile(r"[^/_:=-]*[/_:=-]+|[^/_:=-]+")

# In points: an article's line, the gap between two columns, and a small digit's width.
_LINE, _GAP, _DIGIT = 345.0, 6.0, 4.25
_LONGEST_PIECE, _MOST_LINES = 12 * _DIGIT, 48


def _text(given: Any) -> str:
    return _UNSETTABLE.sub(lambda found: f"U+{ord(found[0]):04X}", text_of(given))


def _width(text: str) -> float:
    """In the small font, and rather too much than too little."""
    digits = (
        0.8
        if c in " ijlft.,:;'()-![]"
        else 1.02
        if c.isdigit()
        else 1.12
        if c in "abcdeghknopqrsuvxyz_/"
        else 2.1
        if c in "MW@…—∞"
        else 1.7
        for c in text
    )
    return _DIGIT * sum(digits)


def _escaped(text: str) -> str:
    return "".join(_ESCAPES.get(letter, letter) for letter in text).replace("--", "-{}-")


def _breakable(text: str, width: float) -> str:
    """A word that is too wide may break at its punctuation, or else anywhere."""

    def word(whole: str) -> str:
        if _width(whole) <= width:
            return _escaped(whole)
        pieces = ([p] if _width(p) <= width else list(p) for p in _PIECES.findall(whole))
        return r"\allowbreak{}".join(_escaped(part) for piece in pieces for part in piece)

    return " ".join(map(word, text.split(" ")))


def _widths(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[float]:
    """Each column gets its longest word. The cells share what is left, and then the header."""
    columns, room = list(zip(header, *rows)), _LINE - _GAP * (len(header) - 1)
    pieces = (
        [
            _width(piece)
            for cell in cells
            for word in cell.split()
            for piece in _PIECES.findall(word)
        ]
        for cells in columns
    )
    widths = [min(max(own, default=_DIGIT), _LONGEST_PIECE) for own in pieces]
    if sum(widths) > room:
        return [width * room / sum(widths) for width in widths]
    for first in (1, 0):
        wanted = [max(map(_width, cells[first:]), default=0.0) for cells in columns]
        lacking = [max(more - width, 0.0) for more, width in zip(wanted, widths)]
        share = min((room - sum(widths)) / (sum(lacking) or 1.0), 1.0)
        widths = [width + share * more for width, more in zip(widths, lacking)]
    return widths


def _pages(rows: Sequence[Sequence[str]], widths: Sequence[float]) -> Iterator[list[Sequence[str]]]:
    """A tabular cannot break, so a long table is several."""
    page, lines = list[Sequence[str]](), 0
    for row in rows:
        height = max(
            math.ceil(_width(cell) / width - 1e-9) or 1 for cell, width in zip(row, widths)
        )
        height += height // 2
        if page and lines + height > _MOST_LINES:
            yield page
            page, lines = [], 0
        page, lines = [*page, row], lines + height
    yield page


def table(block: Table) -> str:
    header, rows = list(map(_text, block.header)), [list(map(_text, row)) for row in block.rows]
    widths = _widths(header, rows)
    sides = ["raggedleft" if block.is_numeric(i) else "raggedright" for i in range(len(header))]

    def line(cells: Sequence[str]) -> str:
        parts = (f"\\{s} {_breakable(c, w + 1e-6)}" for s, c, w in zip(sides, cells, widths))
        return " & ".join(parts) + r" \tabularnewline"

    columns = "".join(
        f"p{{{math.floor(width / _LINE * 1e4) / 1e4}\\linewidth}}" for width in widths
    )
    lines = [f"% {_text(block.caption)}"]
    lines.append(
        rf"{{\footnotesize\setlength{{\tabcolsep}}{{{_GAP / 2 / _LINE - 5e-5:.4f}\linewidth}}%"
    )
    for page in _pages(rows, widths):
        lines += [rf"\noindent\begin{{tabular}}{{@{{}}{columns}@{{}}}}", r"\toprule", line(header)]
        lines += [r"\midrule", *map(line, page), r"\bottomrule", r"\end{tabular}\par\medskip"]
    return "\n".join([*lines, "}"]) + "\n"
