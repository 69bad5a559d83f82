"""Delimited text and xlsx sheets, as rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gwfbench._errors import InvalidProblem, one_line, unknown
from gwfbench._files.cells import Cell, is_numeric, tidy
from gwfbench._files.text import read_text
from gwfbench._limits import MOST_CELLS, check_count, check_text_size

Line = tuple[int, list[Cell]]
# In a tie the earlier one wins.
_DELIMITERS = ";\t,| "
_SAMPLE_CHARACTERS = 50_000


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything, with their line numbers. A sheet has no delimiter."""

    lines: list[Line]
    delimiter: str = ""


def _filled(rows: Iterable[tuple[int, Iterable[Cell]]]) -> Iterator[Line]:
    for line, row in rows:
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in row]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield line, cells


def _split(text: str, delimiter: str) -> list[Line]:
    if delimiter == " ":
        text = re.sub(r"(?m)^[ \t]+", "", text).replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return list(_filled((reader.line_num, row) for row in reader))
    except csv.Error as error:
        raise InvalidProblem(f"line {reader.line_num} cannot be split: {error}") from None


def _likeliest_delimiter(text: str) -> str:
    def numbers_found(delimiter: str) -> int:
        lines = _split(text[:_SAMPLE_CHARACTERS], delimiter)
        found = [(sum(map(is_numeric, cells)), len(cells)) for _, cells in lines]
        # A number among the words of a title is no sign that spaces split the columns.
        return sum(count for count, width in found if delimiter != " " or 2 * count >= width)

    present = [mark for mark in _DELIMITERS if mark in text[:_SAMPLE_CHARACTERS]]
    best = max(present, key=numbers_found, default="")
    # The empty answer means one column. It is read with a delimiter that no text holds.
    alone = numbers_found("\0")
    return best if best and numbers_found(best) >= alone + (best in " ,") else ""


def text_grid(path: Path, *, one_column: bool = False) -> Grid:
    text = re.sub(r"\r\n?", "\n", read_text(path))
    breaks = sum(text.count(mark) for mark in ";\t,|\n")
    check_count("the table", [breaks], MOST_CELLS)
    # Comments go, but not a spreadsheet's #N/A or #DIV/0!, which stand for values.
    text = re.sub(
        r"(?m)^[#%](?![A-Z/0]+[!?A](?![A-Za-z])).*$", lambda m: _header_in(m[0]), tidy(text)
    )
    declared = re.match(r'"?sep=(.)"?$', text.partition("\n")[0], re.IGNORECASE)
    if declared:
        text = text[declared.end() :]
    delimiter = "" if one_column else declared[1] if declared else _likeliest_delimiter(text)
    return Grid(_split(text, delimiter or "\0"), delimiter)


def _header_in(comment: str) -> str:
    """NumPy's savetxt writes the header as a comment, and a spreadsheet may call a column #."""
    if re.match(r"#[;\t,|]", comment):
        return comment
    return (
        comment[1:].strip() if re.fullmatch(r"(?i)# ?[a-z_]+([;\t,| ]+[a-z_]+)*", comment) else ""
    )


def sheet_grid(path: Path, sheet: str | None) -> Grid:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            check_text_size(sum(member.file_size for member in archive.infolist()))
        with path.open("rb") as file, warnings.catch_warnings():
            # openpyxl warns of styles and extensions, which hold no data.
            warnings.simplefilter("ignore")
            values, formulas = (
                openpyxl.load_workbook(file, read_only=True, data_only=computed)
                for computed in (True, False)
            )
            names = [each.title for each in values.worksheets]
            if sheet is not None and sheet not in names:
                raise InvalidProblem(unknown("sheet", sheet, names))
            sheets = {
                name: list(_filled(_sheet_rows(values[name], formulas[name])))
                for name in ([sheet] if sheet else names)
            }
    except (InvalidProblem, OSError):
        raise
    except Exception as error:
        raise InvalidProblem(f"it is not a readable xlsx workbook: {one_line(error)}") from None
    used = [
        name
        for name, lines in sheets.items()
        if any(is_numeric(cell) for _, cells in lines for cell in cells)
    ]
    if len(used) > 1:
        raise InvalidProblem(f"the sheets {', '.join(used)} all hold numbers: choose with --sheet")
    return Grid(sheets[(used or list(sheets))[0]])


def _sheet_rows(values: Any, formulas: Any) -> Iterator[tuple[int, list[Cell]]]:
    # The size that a sheet declares is often wrong.
    values.reset_dimensions()
    formulas.reset_dimensions()
    seen = 0
    for line, (row, written) in enumerate(zip(values.values, formulas.values), 1):
        seen += len(row) + 1
        check_count("the sheet", [seen], MOST_CELLS)
        yield line, [_sheet_cell(*pair) for pair in zip(row, written)]


def _sheet_cell(value: Any, written: Any) -> Cell:
    if value is None:
        return "" if written is None else f"{written}, a formula that was never computed"
    return float(value) if type(value) in (int, float) else tidy(str(value))
