"""The middle of a long table, whose shape is already known from its two ends."""

import io
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._io.tables.rows import SPACES, Grid, grid_of, numbered

_PIECE_BYTES = 1 << 20


@dataclass(frozen=True)
class Bulk:
    """The whole lines in text[start:stop], of which the first is line `first`."""

    text: bytes
    start: int
    stop: int
    first: int
    delimiter: str
    _frames: dict[str, list[Any]] = field(default_factory=dict)

    @cached_property
    def grid(self) -> Grid:
        """Read as the ends are, which is slow."""
        text = self.text[self.start : self.stop].decode()
        return grid_of(numbered(text, self.first), self.delimiter)

    def _holds(self, mark: bytes) -> bool:
        return self.text.find(mark, self.start, self.stop) >= 0

    @cached_property
    def has_comments(self) -> bool:
        is_marked = any(map(self._holds, (b"#", b"%", b"!")))
        return is_marked or (self._holds(b"/") and self._holds(b"//"))

    def _frame(self, decimal: str, start: int, stop: int) -> Any:
        import pandas as pd

        rounds_exactly = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
        try:
            frame = pd.read_csv(
                io.BytesIO(self.text[start:stop]),
                sep=r"\s+" if self.delimiter == SPACES else self.delimiter,
                header=None,
                decimal=decimal,
                keep_default_na=False,
                na_values=[""],
                low_memory=False,
                **({} if rounds_exactly else {"float_precision": "round_trip"}),
            )
        except (ValueError, OverflowError):
            return None
        # A spreadsheet writes a blank row as commas. In a single column it is a missing value.
        has_blanks = frame.shape[1] > 1 and frame[0].isna().any()
        return frame.dropna(how="all") if has_blanks else frame

    def _pieces(self, decimal: str) -> list[Any]:
        """pandas releases the GIL. A piece that ends inside quotes fails, which is safe."""
        if decimal not in self._frames:
            marks = range(self.start + _PIECE_BYTES, self.stop, _PIECE_BYTES)
            cuts = sorted({self.start, self.stop, *(self.text.find(b"\n", at) + 1 for at in marks)})
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                self._frames[decimal] = list(
                    pool.map(partial(self._frame, decimal), cuts, cuts[1:])
                )
        return self._frames[decimal]

    def _is_regular(self, frame: Any, width: int) -> bool:
        if frame is None or frame.shape[1] < width:
            return False
        if frame.shape[1] > width and frame.iloc[:, width:].notna().any(axis=None):
            return False
        return self.delimiter != SPACES or not frame[width - 1].isna().any()

    def columns(self, places: list[int], width: int, decimal: str) -> list[list[Array]] | None:
        """Each in pieces, with NaN for an empty cell. None if anything needs a closer look."""
        if self.has_comments or decimal == self.delimiter:
            return None
        frames = self._pieces(decimal)
        if not all(self._is_regular(frame, width) for frame in frames):
            return None
        columns = [[frame[place].to_numpy() for frame in frames] for place in places]
        return columns if all(p.dtype.kind in "iuf" for each in columns for p in each) else None


def count_lines(text: bytes) -> int:
    codes, step = np.frombuffer(text, np.uint8), 1 << 17
    return sum(
        int(np.count_nonzero(codes[at : at + step] == 10)) for at in range(0, len(text), step)
    )
