"""The parts of a document. All of their text is plain, and each format escapes it."""

import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from gwfbench._core.drawing.figures import as_bytes
from gwfbench._utils.text_table import printable


@dataclass(frozen=True)
class Cell:
    """value: the number behind the text, for CSV. tone: "good" or "bad"."""

    text: str
    value: float | None = None
    link: str = ""
    code: bool = False
    tone: str = ""


def cell_of(given: Any) -> Cell:
    if isinstance(given, Cell):
        return given
    return Cell(f"{given:,}", given) if isinstance(given, int) else Cell(given or "")


def data_of(given: Any) -> Any:
    cell = cell_of(given)
    return cell.link or (cell.text if cell.value is None else cell.value)


def text_of(given: Any) -> str:
    return printable(cell_of(given).text)


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Table:
    """`name` is that of its files. A `folded` table starts closed."""

    name: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    folded: bool = False

    def is_numeric(self, column: int) -> bool:
        cells = [cell_of(row[column]) for row in self.rows]
        return all(cell.value is not None or not cell.text for cell in cells)

    def is_prose(self, column: int) -> bool:
        return any(len(text_of(row[column])) > 26 for row in self.rows)


@dataclass(frozen=True)
class Chart:
    name: str
    caption: str
    svg: bytes
    pdf: bytes


def chart_of(name: str, caption: str, figure: Figure) -> Chart:
    return Chart(file_name(name), caption, as_bytes(figure, "svg"), as_bytes(figure, "pdf"))


@dataclass(frozen=True)
class Charts:
    charts: Sequence[Chart]


Block = Heading | Paragraph | Bullets | Table | Charts


def file_name(name: str) -> str:
    """A user's kind may be called anything. Names that differ stay apart."""
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", name.replace(".py-", "_py-"))
    return (
        plain if plain == name.replace(".py-", "_py-") else f"{plain}-{zlib.crc32(name.encode()):x}"
    )
