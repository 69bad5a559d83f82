from collections.abc import Iterable
from typing import Any

from gwfbench._document.blocks import Table, text_of

_ESCAPES = str.maketrans(
    {
        **{letter: f"\\{letter}" for letter in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # After a line break, LaTeX takes these for its options.
        "[": "{[}",
        "*": "{*}",
        "µ": r"$\mu$",
        "×": r"$\times$",
    }
)


def _escaped(given: Any) -> str:
    return text_of(given).translate(_ESCAPES).replace("--", "-{}-")


def _line(cells: Iterable[Any]) -> str:
    return " & ".join(map(_escaped, cells)) + r" \\"


def table(block: Table) -> str:
    """A tabular for \\input, which needs the booktabs package."""
    indices = range(len(block.header))
    prose = f"p{{{0.7 / max(sum(map(block.is_prose, indices)), 2):.2f}\\linewidth}}"
    columns = ["r" if block.is_numeric(i) else prose if block.is_prose(i) else "l" for i in indices]
    lines = [
        f"% {text_of(block.caption)}",
        f"\\begin{{tabular}}{{{''.join(columns)}}}",
        *(r"\toprule", _line(block.header), r"\midrule", *map(_line, block.rows), r"\bottomrule"),
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"
