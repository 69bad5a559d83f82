"""Writing the allocations of a long batch as they come, so that they need not all be held."""

from collections.abc import Sequence
from pathlib import Path
from typing import Self

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._io.allocations import mat_bytes
from gwfbench._io.folders import partial_of
from gwfbench._io.spreadsheet import csv_text
from gwfbench._utils.errors import naming


class AllocationStream:
    """`shape` is that of all the powers. The file appears only on `finish`."""

    def __init__(self, path: Path, shape: tuple[int, int], kept: Array | None) -> None:
        self._path, self._form, self._kept = path, path.suffix.lower(), kept
        self._channels = range(shape[1]) if kept is None else kept.tolist()
        self._shape, self._count = shape, 0
        self._held: dict[str, list[Array]] = {"power": [], "covariances": []}

    def __enter__(self) -> Self:
        with naming(self._path):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._file = partial_of(self._path).open("wb")
        if self._form == ".npy":
            header = {"descr": np.dtype(float).str, "fortran_order": False, "shape": self._shape}
            np.lib.format.write_array_header_1_0(self._file, header)
        elif self._form == ".csv":
            self._file.write(csv_text(["problem", "channel", "power"], []).encode())
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()
        partial_of(self._path).unlink(missing_ok=True)

    def add(self, names: Sequence[str], power: Array, covariances: Array | None) -> None:
        self._count += len(names)
        with naming(self._path):
            if self._form == ".npy":
                self._file.write(np.ascontiguousarray(power).data)
            elif self._form == ".csv":
                for name, row in zip(names, power):
                    cell = csv_text([name], []).removesuffix("\r\n")
                    pairs = zip(self._channels, row.tolist())
                    text = "".join(f"{cell},{channel},{value!r}\r\n" for channel, value in pairs)
                    self._file.write(text.encode(errors="replace"))
            else:
                self._held["power"].append(power)
                self._held["covariances"] += [] if covariances is None else [covariances]

    def finish(self) -> bool:
        """False if the form needs an allocation that was not given."""
        if self._count < (1 if self._form == ".csv" else self._shape[0]):
            return False
        with naming(self._path):
            if self._form == ".mat":
                fields = {name: np.concatenate(held) for name, held in self._held.items() if held}
                self._file.write(mat_bytes({**fields, "channel": self._kept}))
            self._file.close()
            partial_of(self._path).replace(self._path)
        return True
