"""Finding the header and the numbers in a grid of cells."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gwfbench._errors import InvalidProblem
from gwfbench._files.cells import Cell, decimal_mark, is_numeric, number
from gwfbench._files.grids import Grid, Line, sheet_grid, text_grid
from gwfbench._protocol.allocation import Array

_MOST_TITLE_LINES = 100
_BROKEN_VALUE = re.compile(r"(?i)[-+.(]*\d\S*|n/?a|null|none|missing|[-?]+|#\S+|=.*")
_SUMMARY = re.compile(r"(?i)(grand |sub)?(totals?|sum|mean|average):?")


def normal(name: Cell) -> str:
    """A column's name in any letter case or spacing. A unit in brackets goes, unless it is dB."""
    text = re.sub(r"[(\[](?!\s*db)[^)\]]*[)\]]", "", str(name).lower())
    return re.sub(r"[\W_]+", "_", text).strip("_")


@dataclass(frozen=True)
class Table:
    """`header` is the line of names. Where none is known, it is whatever precedes the numbers."""

    header: list[str]
    named: bool
    lines: list[Line]
    delimiter: str
    decimal: str | None

    @property
    def width(self) -> int:
        return max(len(cells) for _, cells in self.lines)

    def numbers(self, columns: dict[int, float | None]) -> list[Array]:
        """Some columns, by index. Each comes with what an empty cell means, if one is allowed."""
        picked = [
            [cells[index] if index < len(cells) else "" for _, cells in self.lines]
            for index in columns
        ]
        mark = self.decimal or decimal_mark((c for cells in picked for c in cells), self.delimiter)
        arrays = []
        for (index, blank), cells in zip(columns.items(), picked):
            values = [blank if cell == "" else number(cell, mark) for cell in cells]
            if None in values:
                at = values.index(None)
                name = repr(self.header[index]) if self.named else index + 1
                found = f"is {cells[at]!r}, not a number" if cells[at] != "" else "is empty"
                raise InvalidProblem(f"line {self.lines[at][0]}, column {name} {found}")
            arrays.append(np.array(values))
        return arrays

    def matrix(self) -> Array:
        """All the numbers, apart from an empty margin on the left."""
        margin = min(next(i for i, cell in enumerate(row) if cell != "") for _, row in self.lines)
        return np.column_stack(self.numbers(dict.fromkeys(range(margin, self.width))))

    def may_be_decimals(self) -> bool:
        """Whether the commas that split these lines could be decimal marks."""
        return (
            self.delimiter == ","
            and self.width == 2
            and all(
                re.fullmatch(r"[+-]?\d+(,\d+)?([eE][+-]?\d+)?", ",".join(map(str, cells)))
                for _, cells in self.lines
            )
        )


def read_table(
    path: Path, known: Collection[str], *, sheet: str | None = None, decimal: str | None = None
) -> Table:
    """`known` holds the normal names that mark a line as the header."""
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        return _checked(_table(sheet_grid(path, sheet), known, decimal))
    table = _table(text_grid(path), known, decimal)
    under_one_name = table.named and len(table.header) == 1 and table.width > 1
    if table.delimiter == "," and (under_one_name or (decimal == "," and table.may_be_decimals())):
        # One column has no semicolons to show that its commas are decimal marks.
        table = _table(text_grid(path, one_column=True), known, decimal)
    return _checked(table)


def _is_data(cells: list[Cell]) -> bool:
    """A line that is mostly numbers, or broken numbers, is never passed over as a title."""
    filled = [cell for cell in cells if cell != ""]
    values = sum(is_numeric(cell) or bool(_BROKEN_VALUE.fullmatch(str(cell))) for cell in filled)
    return 2 * values > len(filled) or (2 * values == len(filled) and is_numeric(filled[0]))


def _table(grid: Grid, known: Collection[str], decimal: str | None) -> Table:
    top = [cells for _, cells in grid.lines[:_MOST_TITLE_LINES]]
    scores = [
        0 if any(map(is_numeric, cells)) else sum(normal(cell) in known for cell in cells)
        for cells in top
    ]
    if named := any(scores):
        start = scores.index(max(scores)) + 1
        while scores[start : start + 1] == [max(scores)]:
            start += 1
    else:
        start = next((at for at, cells in enumerate(top) if _is_data(cells)), len(grid.lines))
    header = top[start - 1] if 0 < start <= len(top) else []
    lines = [line for line in grid.lines[start:] if line[1] != header]
    if not lines and (named or not header or len(top) < 2):
        raise InvalidProblem("it holds no numbers")
    if not lines:
        header, lines = top[0], grid.lines[1:]
    return Table([str(name) for name in header], named, lines, grid.delimiter, decimal)


def _checked(table: Table) -> Table:
    for line, cells in table.lines if table.named else ():
        if len(cells) > len(table.header):
            hint = "; decimal commas need semicolons between cells" * (table.delimiter == ",")
            raise InvalidProblem(
                f"line {line} has {len(cells)} cells, but the header has {len(table.header)}{hint}"
            )
    line, last = table.lines[-1]
    for cell in last:
        if isinstance(cell, str) and _SUMMARY.fullmatch(cell):
            raise InvalidProblem(f"line {line} is a summary ({cell!r}), not data: remove it")
    return table
