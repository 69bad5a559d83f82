"""One random table, written by a well-known library with random options."""

import csv
import gzip
from dataclasses import dataclass, field
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import scipy.io

from gwfbench import MaxRate
from gwfbench._io.reading import Reading

TITLES = [
    "Run 3",
    "north mast, 2026-01-05",
    "measured at 10 dB",
    "gains per tone",
    "Size: 64 tones",
]


@dataclass
class Written:
    """A table of named columns, or else a matrix with a problem in each row."""

    rng: np.random.Generator
    path: Path
    columns: dict = field(default_factory=dict)
    matrix: np.ndarray | None = None
    in_db: bool = False
    options: dict = field(default_factory=dict)
    how: list = field(default_factory=list)

    def pick(self, *choices):
        self.how.append(choice := choices[self.rng.integers(len(choices))])
        return choice

    @property
    def values(self):
        return np.column_stack(list(self.columns.values())) if self.columns else self.matrix

    @property
    def names(self):
        return list(self.columns) or [f"g{n}" for n in range(self.values.shape[1])]

    def without_names(self):
        """The user, who knows the file, then says what the header would have."""
        if len(self.columns) > 1:
            places = dict(enumerate(self.columns, 1))
            self.options["variable"] = next(str(n) for n in places if "gain" in places[n].lower())
            self.options["fields"] = {
                name: f"{self.path}:{n}"
                for n, name in places.items()
                if name in ("weights", "peaks")
            }
        self.options["db"] = self.in_db

    @property
    def reading(self):
        fields = {"budget": "1"} | self.options.get("fields", {})
        return Reading(**self.options | {"kind": "max_rate", "fields": fields})

    @property
    def problems(self):
        gains = [v for name, v in self.columns.items() if "gain" in name.lower()] or self.matrix
        others = {name: self.columns[name] for name in ("weights", "peaks") if name in self.columns}
        return [
            MaxRate(gains=10 ** (g / 10) if self.in_db else g, budget=1, **others) for g in gains
        ]


def _numpy(table):
    options = {"fmt": table.pick("%.18e", "%.17g", "%12.4f", "%s")}
    options["delimiter"] = delimiter = table.pick(" ", ",", "\t", ";", ", ", "  ")
    names = table.pick(delimiter, delimiter, ",").join(table.names)
    lines = table.pick([], [names], [table.pick(*TITLES), names], [table.pick(*TITLES)])
    if names not in lines:
        table.without_names()
    options |= {"comments": table.pick("# ", "# ", "#", "% ", ""), "header": "\n".join(lines)}
    options |= {"footer": table.pick("", "", "end of data"), "newline": table.pick("\n", "\r\n")}
    np.savetxt(table.path, table.values, **options)


def _frame(table):
    frame = pd.DataFrame(table.values, columns=table.names if table.columns else None)
    count = len(frame)
    index = table.pick("plain", "plain", "from one", "tone", "dates", "words")
    if index != "plain":
        frame.index = {
            "from one": range(1, count + 1),
            "tone": pd.Index(np.arange(count) * 3 - 7, name="tone"),
            "dates": pd.date_range("2026-01-01", periods=count, freq=table.pick("D", "h")),
            "words": [f"row{n}" for n in range(count)],
        }[index]
    if table.matrix is not None:
        table.options["db"] = table.in_db
    return frame


def _pandas(table):
    frame, options = _frame(table), {"index": table.pick(True, False)}
    options["sep"], options["decimal"] = table.pick(
        ",.", ",.", ";,", "\t.", " .", "|.", "\t,", ";."
    )
    options["quoting"] = table.pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC)
    options["encoding"] = table.pick("utf-8", "utf-8-sig", "utf-16")
    options["float_format"] = table.pick(None, None, "%.4f", "%.16e")
    if not options["index"] and table.pick(True, False):
        options["header"] = False
        table.without_names()
    frame.to_csv(table.path, **options)


def _printed(table):
    text = _frame(table).to_string(index=table.pick(True, False), float_format="{:.17g}".format)
    table.path.write_text(text)


def _rows(table):
    rows = table.values.tolist()
    if table.pick(True, False):
        return [*table.pick([], [[table.pick(*TITLES)]], [["Run 3"], []]), table.names, *rows]
    table.without_names()
    return rows


def _csv(table):
    with table.path.open("w", newline="") as file:
        options = {"quoting": table.pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC)}
        csv.writer(file, table.pick("excel", "excel-tab", "unix"), **options).writerows(
            _rows(table)
        )


def _openpyxl(table):
    table.path = table.path.with_suffix(".xlsx")
    if table.pick("pandas", "openpyxl") == "pandas":
        _frame(table).to_excel(table.path, startrow=table.pick(0, 2), startcol=table.pick(0, 1))
        return
    book = openpyxl.Workbook()
    for row in _rows(table):
        book.active.append(row)
    book.save(table.path)


def _variables(table):
    if table.matrix is not None:
        table.options["db"] = table.in_db
    named = {
        name.replace(" ", "_").strip(")").replace("(", ""): v for name, v in table.columns.items()
    }
    return named or {"G": table.matrix}


def _scipy(table):
    table.path, variables = table.path.with_suffix(".mat"), _variables(table)
    version = table.pick("4", "5", "5", "5")
    if version == "5" and table.matrix is not None and table.pick("cell", "matrix") == "cell":
        variables["G"] = np.empty(len(table.matrix), object)
        variables["G"][:] = [{"csi": row} if len(table.matrix) % 2 else row for row in table.matrix]
    if version == "5" and table.pick("struct", "flat") == "struct":
        variables = {"ch": variables}
    variables |= table.pick({}, {"note": "north mast"}, {"time": 3.0, "channel": 36.0})
    options = {"oned_as": table.pick("row", "column"), "do_compression": table.pick(True, False)}
    scipy.io.savemat(table.path, variables, format=version, **options)


def _binary(table):
    table.path, variables = table.path.with_suffix(table.pick(".npz", ".h5")), _variables(table)
    if table.path.suffix == ".npz":
        table.pick(np.savez, np.savez_compressed)(table.path, **variables)
        return
    with h5py.File(table.path, "w") as file:
        group = file.create_group("run") if table.pick(True, False) else file
        for name, values in variables.items():
            group.create_dataset(name, data=values, compression=table.pick(None, "gzip"))


WRITERS = [_numpy, _numpy, _pandas, _pandas, _printed, _csv, _openpyxl, _scipy, _binary]


def written(seed, folder, rows=None):
    """Values have at most four decimals, which each format above keeps."""
    rng = np.random.default_rng(seed)
    table = Written(rng, Path(folder) / "t.txt")
    rows = rows or table.pick(1, 2, 3, 4, 7, 40)
    digits, table.in_db = table.pick(0, 1, 3, 4), table.pick(False, False, True)

    def draw(*shape, lowest=1):
        return rng.uniform(lowest, 30, shape).round(digits) + 0.0

    if table.pick("columns", "columns", "matrix") == "matrix":
        table.matrix = draw(rows, table.pick(2, 3, 5), lowest=-20 * table.in_db)
        table.options |= {"axes": "batch,channel", "db": table.in_db}
    else:
        name = table.pick("gain_db", "Gain (dB)") if table.in_db else table.pick("gain", "Gains")
        columns = {name: draw(rows, lowest=-20 * table.in_db)}
        columns |= {n: draw(rows) for n in ("weights", "peaks", "phase") if table.pick(True, False)}
        table.columns = {name: columns[name] for name in rng.permutation(list(columns)).tolist()}
    table.pick(*WRITERS)(table)
    if table.path.suffix == ".txt" and table.pick(False, False, False, True):
        table.path.write_bytes(gzip.compress(table.path.read_bytes(), mtime=0))
    return table
