"""The style of every figure, and saving it the same way each time."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure

# In inches, of an IEEE paper.
COLUMN_WIDTH = 3.5
_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "grid.color": "#e6e6e6",
    "svg.hashsalt": "gwfbench",
    "svg.fonttype": "none",
    "font.family": "sans-serif",
    "pdf.fonttype": 42,
    # A dollar sign in a user's name is text.
    "text.parse_math": False,
}
_DIGITS = re.compile(rb"(\.\d\d)\d+")
_METADATA: dict[str, Any] = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(matplotlib.rcParamsDefault | _STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def as_bytes(figure: Figure, form: str, dpi: int = 150) -> bytes:
    figure.savefig(buffer := io.BytesIO(), format=form, dpi=dpi, metadata=_METADATA.get(form))
    # The layout is slow to find, and one format's serves the next.
    if figure.get_layout_engine():
        figure.set_layout_engine("none")
    if form != "svg":
        return buffer.getvalue()
    # A hundredth of a point is finer than any printer. Only path data and indentation are cut.
    content = re.sub(rb' d="[^"]*"', lambda path: _DIGITS.sub(rb"\1", path[0]), buffer.getvalue())
    return re.sub(rb"\s*\n\s*", b" ", content)
