"""Writing allocations as CSV, .npy or .mat."""

import io
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from gwfbench._errors import InvalidProblem, naming
from gwfbench._files.spreadsheet import csv_text
from gwfbench._folders import write_whole
from gwfbench._protocol.allocation import Allocation, Array

Named = Sequence[tuple[str, Allocation]]


def _csv(answers: Named) -> bytes:
    columns = {
        "problem": len(answers) > 1,
        "user": any(answer.power.ndim == 2 for _, answer in answers),
        "channel": True,
        "power": True,
        "grid_power": any(answer.grid_power is not None for _, answer in answers),
    }
    rows = (
        {
            "problem": name,
            "user": index[0] if len(index) == 2 else None,
            "channel": index[-1],
            "power": float(power),
            "grid_power": None if answer.grid_power is None else float(answer.grid_power[index]),
        }
        for name, answer in answers
        for index, power in np.ndenumerate(answer.power)
    )
    header = [name for name, used in columns.items() if used]
    return csv_text(header, ([row[name] for name in header] for row in rows)).encode()


def _stacked(answers: Named, field: str) -> Array | None:
    """One problem's array as it is, or several along a new first axis."""
    arrays = [getattr(answer, field) for _, answer in answers]
    if any(array is None for array in arrays):
        return None
    if len({np.shape(array) for array in arrays}) > 1:
        raise InvalidProblem("the problems differ in size, so one array cannot hold them: use .csv")
    return np.array(arrays if len(arrays) > 1 else arrays[0])


def _npy(answers: Named) -> bytes:
    np.save(buffer := io.BytesIO(), np.asarray(_stacked(answers, "power")))
    return buffer.getvalue()


def _mat(answers: Named) -> bytes:
    from scipy.io import savemat

    fields = {
        name: _stacked(answers, name) for name in ("power", "grid_power", "covariances", "time")
    }
    savemat(buffer := io.BytesIO(), {k: array for k, array in fields.items() if array is not None})
    return buffer.getvalue()


WRITERS: dict[str, Callable[[Named], bytes]] = {".csv": _csv, ".npy": _npy, ".mat": _mat}


def write_allocations(path: Path, answers: Named) -> None:
    with naming(path):
        write_whole(path, WRITERS[path.suffix.lower()](answers))
