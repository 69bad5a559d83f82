"""Writing CSV that a spreadsheet opens as data."""

import csv
import io
from collections.abc import Iterable
from typing import Any


def _as_text(cell: Any) -> Any:
    """A leading apostrophe keeps a name such as =SUM(A1) from running as a formula."""
    risky = isinstance(cell, str) and (
        cell.lstrip().startswith(tuple("=+-@")) or cell[:1] in ("\t", "\r")
    )
    return f"'{cell}" if risky else cell


def csv_text(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_as_text, header))
    writer.writerows(map(_as_text, row) for row in rows)
    return text.getvalue()
