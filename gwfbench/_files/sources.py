"""The named arrays in any table or array file."""

import logging
import re
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from gwfbench._errors import InvalidProblem, unknown
from gwfbench._files.arrays import READERS
from gwfbench._files.tables import Table, normal, read_table
from gwfbench._protocol.allocation import Array
from gwfbench._protocol.kind import Kind
from gwfbench._registry import KINDS

SPECS = {name: spec for kind in KINDS.values() for name, spec in kind.specs.items()}
_ALIASES = {alias: name for name in SPECS for alias in (name, name.removesuffix("s"))}
_ALIASES |= dict.fromkeys(["gain_db", "gains_db", "gaindb"], "gains_db")
_ALIASES |= {"rate": "rate", "noise": "noise"}
# A column called `channel` or `time` numbers the rows; it is not the field of that name.
_COLUMNS = {
    alias: name
    for alias, name in _ALIASES.items()
    if name in ("gains_db", "noise") or (name in SPECS and SPECS[name].axes[-1:] == ("channel",))
}
_FLAGS_ONLY = {"budget", "rate", "price", "battery", "grid_budget", "group_min", "group_max"}
# Matches "SNR (dB)", but not "measured at 10 dB".
_UNIT_IS_DB = re.compile(r"(?i)(?<![\d\s])\s*(?<![a-z\d])dbm?\b")
_REFUSED = {".xls": "xlsx or CSV", ".ods": "xlsx or CSV", ".pkl": ".npy", ".pickle": ".npy"}


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read a file. Each entry is a flag of `gwfbench solve`."""

    kind: str | Kind | None = None
    fields: dict[str, str] = field(default_factory=dict)
    axes: str | None = None
    variable: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    db: bool = False
    noise: str | None = None
    snr_gap_db: float = 0.0
    clip_negative: bool = False
    limit: int | None = None


def read_fields(path: Path, wanted: str | None, role: str, reading: Reading) -> dict[str, Array]:
    """The fields in a file. The column or variable `wanted`, or a lone array, is field `role`."""
    suffix = path.suffix.lower()
    if suffix in _REFUSED:
        raise InvalidProblem(f"{suffix} files are not read: save it as {_REFUSED[suffix]}")
    if suffix in READERS:
        return _from_variables(path, wanted, role)
    known = {*_COLUMNS, *([normal(wanted)] if wanted else [])}
    table = read_table(path, known, sheet=reading.sheet, decimal=reading.decimal)
    if wanted and normal(wanted) not in map(normal, table.header):
        raise InvalidProblem(unknown("column", wanted, table.header))
    return _from_columns(table, wanted, role) if table.named else _bare(table, role, reading)


def _in_db(name: str) -> bool:
    return any(word.endswith(("db", "dbm")) for word in normal(name).split("_"))


def _role_of(name: str, role: str) -> str:
    if role != "gains" or not _in_db(name):
        return role
    logging.getLogger("gwfbench").info("reading %r as dB", name)
    return "gains_db"


def _from_variables(path: Path, wanted: str | None, role: str) -> dict[str, Array]:
    variables = READERS[path.suffix.lower()](path)
    if wanted and wanted not in variables:
        raise InvalidProblem(unknown("variable", wanted, filter(None, variables)))
    meanings = {name: _ALIASES.get(name.lower(), "") for name in variables}
    meanings = {
        name: "gains" if meaning == "channels" else meaning for name, meaning in meanings.items()
    }
    main = [name for name in variables if meanings[name] in (role, f"{role}_db")]
    others = [name for name in variables if not meanings[name]]
    choices = [wanted] if wanted else main or others or list(variables)
    if len(choices) != 1:
        listed = ", ".join(variables) or "none"
        how = "--variable" if role == "gains" else f"{path.name}:NAME"
        raise InvalidProblem(f"choose one of its variables with {how}: {listed}")
    fields = {_role_of(choices[0], role): variables[choices[0]]()}
    rest = [name for name in variables if role == "gains" and name not in (*main, *choices)]
    if used := [name for name in rest if meanings[name]]:
        fields |= {meanings[name]: variables[name]() for name in used}
        logging.getLogger("gwfbench").info("fields in the file: %s", ", ".join(used))
    if unused := [name for name in rest if not meanings[name]]:
        logging.getLogger("gwfbench").info("ignoring the variables %s", ", ".join(unused))
    return fields


def _from_columns(table: Table, wanted: str | None, role: str) -> dict[str, Array]:
    columns: dict[str, int] = {}
    unused = []
    for index, title in enumerate(table.header):
        name = _COLUMNS.get(normal(title))
        if wanted and normal(title) == normal(wanted):
            name = _role_of(title, role)
        elif wanted and name in (role, f"{role}_db"):
            name = None
        if name in columns:
            raise InvalidProblem(f"two columns give {name}: keep one")
        if name and (role == "gains" or name == role):
            columns[name] = index
        elif title and role == "gains":
            unused.append(title)
    for title in unused:
        _refuse_near_miss(title, lenient=bool(wanted))
    if unused:
        logging.getLogger("gwfbench").info("ignoring the columns %s", ", ".join(map(repr, unused)))
    if not columns:
        raise InvalidProblem(f"name the column, as in FILE:COLUMN: {', '.join(table.header)}")
    blanks = {
        index: np.inf if name in SPECS and SPECS[name].default == np.inf else None
        for name, index in columns.items()
    }
    return dict(zip(columns, table.numbers(blanks)))


def _refuse_near_miss(title: str, *, lenient: bool) -> None:
    """A misspelt limit must not be dropped in silence."""
    name = normal(title)
    if name in _FLAGS_ONLY:
        raise InvalidProblem(f"the column {title!r} is a flag: pass --{name.replace('_', '-')}")
    close = get_close_matches(name, _COLUMNS, n=1, cutoff=0.75)
    close += [word for word in name.split("_") if word in _COLUMNS]
    if close and not (lenient and _COLUMNS[close[0]].startswith("gains")):
        linear = _in_db(title) and not close[0].startswith("gain")
        advice = "convert it from dB, and call it {!r}" if linear else "did you mean {!r}?"
        raise InvalidProblem(f"unknown column {title!r}: {advice.format(close[0])}")


def _bare(table: Table, role: str, reading: Reading) -> dict[str, Array]:
    names = ", ".join(table.header)
    is_matrix = role == "gains" and (reading.axes or str(reading.kind) == "multiuser")
    if len(table.header) == table.width > 1 and len(table.lines) > 1 and not is_matrix:
        how = "call one 'gain', or pass --variable" if role == "gains" else "give FILE:COLUMN"
        raise InvalidProblem(f"none of its columns ({names}) is known: {how}")
    if table.may_be_decimals() and len(table.lines) > 1 and not (is_matrix or reading.decimal):
        raise InvalidProblem(
            "its commas may be decimal marks, or may split two columns: "
            "pass --decimal comma, or add a header"
        )
    if role == "gains" and _UNIT_IS_DB.search(" ".join(table.header)) and not reading.db:
        raise InvalidProblem(
            f"the title {names!r} speaks of dB: head the column 'gain' or 'gain_db', or pass --db"
        )
    matrix = table.matrix()
    if len(table.header) == table.width > 1 and _numbers_the_rows(table.header[0], matrix[:, 0]):
        raise InvalidProblem(f"its first column, {table.header[0]!r}, numbers the rows: remove it")
    if names:
        logging.getLogger("gwfbench").info("taking %r for a title", names)
    return {role: matrix}


def _numbers_the_rows(title: str, column: Array) -> bool:
    counting = column.size > 1 and column[0] in (0, 1) and bool((np.diff(column) == 1).all())
    return counting or normal(title) in ("user", "packet", "batch", "index", "id", "row")
