"""Writing allocations as CSV, .npy or .mat."""

import io
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gwfbench._core.allocation import Allocation, Array, named_values
from gwfbench._io.folders import write_whole
from gwfbench._io.spreadsheet import csv_text
from gwfbench._utils.errors import InvalidProblem, naming

Named = Sequence[tuple[str, Allocation]]


def _index_names(axes: int) -> list[str]:
    """A user's own answer may have any number of axes."""
    return ["user", "channel"][2 - axes :] if axes <= 2 else [f"index_{n}" for n in range(axes)]


def _csv_of_variables(answers: Named) -> bytes:
    """A row for each entry of each variable, for a user's model that has several."""
    arrays = [(name, *item) for name, answer in answers for item in named_values(answer).items()]
    indices = [f"index_{n}" for n in range(max(values.ndim for *_, values in arrays))]
    header = ["problem"] if len(answers) > 1 else []
    header += ["variable", *indices, "value"]
    if any(np.iscomplexobj(values) for *_, values in arrays):
        header.append("value_imag")
    rows = (
        {"problem": name, "variable": variable, **dict(zip(indices, index))}
        | {"value": float(value.real), "value_imag": float(value.imag)}
        for name, variable, values in arrays
        for index, value in np.ndenumerate(values)
    )
    return csv_text(header, ([row.get(name) for name in header] for row in rows)).encode()


def _csv(answers: Named, kept: Array | None) -> bytes:
    if any(len(named_values(answer)) > 1 for _, answer in answers):
        return _csv_of_variables(answers)
    indices = _index_names(max(answer.power.ndim for _, answer in answers))
    columns = {
        "problem": len(answers) > 1,
        **dict.fromkeys(indices, True),
        "power": True,
        "power_imag": any(np.iscomplexobj(answer.power) for _, answer in answers),
        "bits": any(answer.bits is not None for _, answer in answers),
        "grid_power": any(answer.grid_power is not None for _, answer in answers),
    }
    rows = (
        {
            "problem": name,
            **dict(zip(indices[::-1], index[::-1])),
            **({} if kept is None else {"channel": int(kept[index[-1]])}),
            "power": float(power.real),
            "power_imag": float(power.imag),
            "bits": None if answer.bits is None else f"{answer.bits[index]:.12g}",
            "grid_power": None if answer.grid_power is None else float(answer.grid_power[index]),
        }
        for name, answer in answers
        for index, power in np.ndenumerate(answer.power)
    )
    header = [name for name, used in columns.items() if used]
    return csv_text(header, ([row.get(name) for name in header] for row in rows)).encode()


def _stacked(answers: Named, field: str, *, is_variable: bool = False) -> Array | None:
    """One problem's array as it is, or several along a new first axis."""
    arrays: list[Any] = [
        (answer.variables or {}).get(field) if is_variable else getattr(answer, field)
        for _, answer in answers
    ]
    if any(array is None for array in arrays):
        return None
    if len({np.shape(array) for array in arrays}) > 1:
        raise InvalidProblem("the problems differ in size, so one array cannot hold them: use .csv")
    return np.array(arrays if len(arrays) > 1 else arrays[0])


def _npy(answers: Named, kept: Array | None) -> bytes:
    np.save(buffer := io.BytesIO(), np.asarray(_stacked(answers, "power")))
    return buffer.getvalue()


def _mat(answers: Named, kept: Array | None) -> bytes:
    fields = {
        name: _stacked(answers, name)
        for name in ("power", "grid_power", "covariances", "time", "bits", "order")
    } | {"channel": kept}
    variables = answers[0][1].variables or {}
    return mat_bytes(
        fields | {name: _stacked(answers, name, is_variable=True) for name in variables}
    )


def mat_bytes(fields: Mapping[str, Array | None]) -> bytes:
    from scipy.io import savemat

    savemat(buffer := io.BytesIO(), {k: array for k, array in fields.items() if array is not None})
    return buffer.getvalue()


WRITERS: dict[str, Callable[[Named, Array | None], bytes]] = {
    ".csv": _csv,
    ".npy": _npy,
    ".mat": _mat,
}


def write_allocations(path: Path, answers: Named, kept: Array | None) -> None:
    """`kept` are the channels' numbers in the input, if some were left out."""
    with naming(path):
        write_whole(path, WRITERS[path.suffix.lower()](answers, kept))
