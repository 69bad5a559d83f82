"""Problems from any input file, with the missing fields from flags."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gwfbench._errors import InvalidProblem, naming
from gwfbench._files.axes import entries
from gwfbench._files.flags import flag, linear, numbers_in, split_reference
from gwfbench._files.own_inputs import flag_values, own_problems
from gwfbench._files.problem_json import read_problems
from gwfbench._files.sources import SPECS, Reading, read_fields
from gwfbench._protocol.allocation import Array
from gwfbench._protocol.fields import as_numbers, check_range, refuse
from gwfbench._protocol.kind import Kind
from gwfbench._protocol.problem import Problem, build
from gwfbench._registry import KINDS, kind_named


def _vector(name: str, values: Any, reading: Reading) -> Any:
    """MATLAB and tables give rows, columns and single numbers two axes."""
    values = as_numbers(name, np.squeeze(values))
    if reading.clip_negative:
        return np.maximum(values, 0.0)
    if name == "arrivals":
        refuse(name, values, values < 0, "it cannot be negative; --clip-negative makes it 0")
    return values


def _flag_value(name: str, text: str, reading: Reading) -> Any:
    """A word, a number, numbers with commas between them, or FILE[:COLUMN]."""
    spec = SPECS.get(name)
    if spec and not spec.axes and spec.parse:
        return text
    if (values := numbers_in(text)) is not None:
        return _vector(name, values, reading)
    path, column = split_reference(text)
    if spec and not spec.axes:
        raise InvalidProblem(f"{flag(name)} is {text!r}, not a number")
    if not path.exists():
        raise InvalidProblem(f"{flag(name)} is {text!r}, which is neither numbers nor a file")
    with naming(text):
        found = read_fields(path, column, name, Reading(decimal=reading.decimal))
        if name not in found and f"{name}_db" not in found:
            raise InvalidProblem(f"name the column that holds the {name}, as in FILE:COLUMN")
        return _vector(name, found[name] if name in found else linear(found[f"{name}_db"]), reading)


def _noise(given: Any, reading: Reading) -> Array:
    noise = _flag_value("noise", reading.noise, Reading()) if reading.noise else np.squeeze(given)
    check_range("noise", noise := as_numbers("noise", noise), positive=True)
    if not abs(reading.snr_gap_db) <= 300:
        raise InvalidProblem(f"--snr-gap-db is {reading.snr_gap_db}: it must be from -300 to 300")
    return noise * 10 ** (reading.snr_gap_db / 10)


def _channel_field(values: Array, noise: Array) -> dict[str, Array]:
    """Matrices and complex numbers are amplitudes. Real scalars are power gains."""
    count = len(values) if values.ndim == 3 else values.shape[-1]
    if noise.shape not in ((), (count,)):
        raise InvalidProblem(f"noise has shape {noise.shape}, but there are {count} channels")
    values = values.astype(complex if values.dtype.kind == "c" else float)
    with np.errstate(all="ignore"):
        if values.ndim == 3:
            return {"channels": values / np.sqrt(noise).reshape(-1, 1, 1)}
        if values.dtype.kind == "c":
            values = values.real**2 + values.imag**2
        complaint = "it cannot be negative; if these are in dB, head them gain_db or pass --db"
        refuse("gains", values, values < 0, complaint)
        return {"gains": values / noise}


def _kind(given: set[str], reading: Reading) -> Kind:
    def missing(kind: Kind) -> list[str]:
        return [name for name, spec in kind.specs.items() if spec.required and name not in given]

    if reading.kind is None:
        fitting = [k for k in KINDS.values() if not missing(k) and given <= k.specs.keys()]
        if len(fitting) != 1:
            raise InvalidProblem("say what to solve, as in --kind max_rate --budget 10")
        return fitting[0]
    kind = kind_named(reading.kind)
    if missing(kind):
        raise InvalidProblem(f"{kind.name} needs {' and '.join(map(flag, missing(kind)))}")
    for name in sorted(given - kind.specs.keys()):
        raise InvalidProblem(f"{kind.name} has no field {name!r}")
    return kind


def _from_arrays(
    path: Path, variable: str | None, flags: dict[str, Any], reading: Reading
) -> Iterator[tuple[str, Problem]]:
    found = read_fields(path, variable, "gains", reading)
    if {"gains", "gains_db"} <= found.keys():
        raise InvalidProblem("it has both gain and gain_db: choose with --variable")
    in_db = ("gains_db" in found or reading.db) and "gains" not in flags
    stored = found.pop("gains_db", found.pop("gains", None))
    array = flags.pop("gains", stored)
    if array is None:
        raise InvalidProblem("it has no column 'gain' or 'gain_db': add one, or pass --gains")
    noise = _noise(found.pop("noise", 1.0), reading)
    fields = {name: _vector(name, found[name], reading) for name in found if name not in flags}
    fields |= flags
    kind = _kind({"gains", *fields}, reading)
    if array.ndim == 0:
        array = np.full(np.size(fields.get("arrivals", fields.get("weights", 0))), array)
    options: dict[str, Any] = {"matlab": path.suffix.lower() == ".mat", "limit": reading.limit}
    several_users = "user" in kind.specs["gains"].axes
    for label, values in entries(array, reading.axes, several_users=several_users, **options):
        try:
            channels = _channel_field(linear(values) if in_db else values, noise)
            yield path.stem + label, build(kind.problem, channels | fields)
        except InvalidProblem as error:
            raise InvalidProblem(f"entry {label}: {error}" if label else error) from None


def _from_json(path: Path, flags: dict[str, Any], reading: Reading) -> list[tuple[str, Problem]]:
    for name in ("axes", "variable", "sheet", "db"):
        if getattr(reading, name):
            raise InvalidProblem(f"{flag(name)} does not apply to a JSON problem")
    kind = None if reading.kind is None else kind_named(reading.kind)
    named = read_problems(path, flags, kind)
    if kind:
        kinds = sorted({problem.kind for _, problem in named})
        named = [pair for pair in named if pair[1].kind == kind.name]
        if not named:
            raise InvalidProblem(f"it holds {', '.join(kinds)}, but --kind is {reading.kind}")
    if kind and kind.user_code:
        return named[: reading.limit]
    noise = _noise(1.0, reading)

    def normalised(problem: Any) -> Problem:
        values = problem.channels if problem.gains is None else problem.gains
        return problem._with(**_channel_field(values, noise)) if np.any(noise != 1) else problem

    return [(name, normalised(problem)) for name, problem in named[: reading.limit]]


def read_input(reference: str, reading: Reading) -> list[tuple[str, Problem]]:
    """The named problems in FILE or FILE:VARIABLE."""
    path, variable = split_reference(reference)
    own = reading.kind if isinstance(reading.kind, Kind) and reading.kind.user_code else None
    if own:
        flags = flag_values(own, reading)
    else:
        flags = {name: _flag_value(name, text, reading) for name, text in reading.fields.items()}
    with naming(path):
        if path.suffix.lower() == ".json":
            return _from_json(path, flags, reading)
        if own:
            return list(own_problems(path, variable or reading.variable, own, flags, reading))
        return list(_from_arrays(path, variable or reading.variable, flags, reading))
