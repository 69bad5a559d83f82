"""Problems of a user's kind, from a file's columns or variables and from flags."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gwfbench._errors import InvalidProblem, naming, unknown
from gwfbench._files.arrays import READERS
from gwfbench._files.axes import entries
from gwfbench._files.flags import flag, linear, numbers_in, split_reference
from gwfbench._files.sources import Reading, read_fields
from gwfbench._files.tables import normal, read_table
from gwfbench._protocol.kind import Kind
from gwfbench._protocol.problem import Problem, build

_log = logging.getLogger("gwfbench")
# Values this many times larger than any that were sampled may be in another unit.
_FAR = 1e6


def _field_for(title: str, kind: Kind) -> str | None:
    """An exact name wins over one that differs in case or in a plural."""
    if title in kind.specs:
        return title
    near = [name for name in kind.specs if normal(name) in (normal(title), f"{normal(title)}s")]
    return near[0] if len(near) == 1 else None


def _matched(titles: list[str], kind: Kind, noun: str) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, title in enumerate(titles):
        if name := _field_for(title, kind):
            if name in places:
                raise InvalidProblem(f"two {noun} give {name}: keep one")
            places[name] = place
    unused = [title for place, title in enumerate(titles) if title and place not in places.values()]
    if places and unused:
        _log.info("ignoring the %s %s", noun, ", ".join(map(repr, unused)))
    return places


def _named_fields(path: Path, kind: Kind, reading: Reading) -> dict[str, Any]:
    if reader := READERS.get(path.suffix.lower()):
        variables = reader(path)
        titles = list(variables)
        return {n: variables[titles[at]]() for n, at in _matched(titles, kind, "variables").items()}
    known = {form for name in kind.specs for form in (normal(name), normal(name).removesuffix("s"))}
    table = read_table(path, known, sheet=reading.sheet, decimal=reading.decimal)
    places = _matched(list(table.header), kind, "columns") if table.named else {}
    return dict(zip(places, table.numbers(dict.fromkeys(places.values())))) if places else {}


def _lone_array(path: Path, variable: str | None, name: str, reading: Reading) -> Any:
    """Only a field called `gains` is known to be a ratio of powers, and so convertible from dB."""
    in_db = InvalidProblem(f"it is in dB, and we cannot tell what {name} is in: convert it")
    try:
        found = read_fields(path, variable, "gains", reading)
    except InvalidProblem as error:
        raise in_db if "--db" in str(error) else error from None
    if "gains" not in found and "gains_db" not in found:
        raise InvalidProblem(f"name the column that holds {name}, with --column")
    if "gains_db" in found and name != "gains":
        raise in_db
    return linear(found["gains_db"]) if "gains_db" in found else found["gains"]


def flag_values(kind: Kind, reading: Reading) -> dict[str, Any]:
    texts = reading.fields | ({"noise": reading.noise} if reading.noise else {})
    for option in ("db", "snr_gap_db", "clip_negative"):
        if getattr(reading, option):
            raise InvalidProblem(f"{flag(option)} applies to the built-in kinds: convert the file")
    values: dict[str, Any] = {}
    for given, text in texts.items():
        if (name := _field_for(given, kind)) is None:
            raise InvalidProblem(unknown(f"{kind.name} field", given, kind.specs))
        path, column = split_reference(text)
        if (listed := numbers_in(text)) is not None:
            values[name] = np.squeeze(listed)
        elif not kind.specs[name].axes:
            values[name] = {"true": True, "false": False}.get(text.lower(), text)
        elif not path.exists():
            raise InvalidProblem(f"{flag(name)} is {text!r}, which is neither numbers nor a file")
        else:
            with naming(text):
                plain = Reading(
                    decimal=reading.decimal, axes="matrix" * len(kind.specs[name].axes[1:])
                )
                named = {} if column else _named_fields(path, kind, plain)
                values[name] = (
                    named[name] if name in named else _lone_array(path, column, name, plain)
                )
    return values


def _fitted(name: str, values: Any, kind: Kind) -> Any:
    """MATLAB and tables give two axes to a list, and to one number."""
    spec = kind.specs[name]
    if isinstance(values, np.ndarray):
        if values.ndim > len(spec.axes):
            values = np.squeeze(values)
            values = np.atleast_1d(values) if spec.axes else values
        if values.dtype.kind == "f" and spec.seen and values.min(initial=0) < 0 <= spec.seen.lowest:
            raise InvalidProblem(
                f"{name} has negative entries, which sample never gives: if they are in dB, "
                "convert them; if they are meant, have sample give some"
            )
        if values.dtype.kind == "f" and spec.seen and values.size:
            usual, typical = max(-spec.seen.lowest, spec.seen.highest), np.median(np.abs(values))
            if _FAR * usual < typical < np.inf:
                _log.warning("%s is near %.3g, but sample gives at most %.3g", name, typical, usual)
    return values


def own_problems(
    path: Path, variable: str | None, kind: Kind, flags: dict[str, Any], reading: Reading
) -> Iterator[tuple[str, Problem]]:
    fields = _named_fields(path, kind, reading)
    missing = [
        name for name, spec in kind.specs.items() if spec.axes and name not in fields | flags
    ]
    if len(missing) == 1 and (variable or not fields):
        fields[missing[0]] = _lone_array(path, variable, missing[0], reading)
    elif variable:
        raise InvalidProblem(f"say which field {variable!r} is, as in --FIELD {path}:{variable}")
    if lacking := [name for name in kind.specs if name not in fields | flags]:
        raise InvalidProblem(f"{kind.name} needs {' and '.join(map(flag, lacking))}")
    _log.info("read %s from %s", ", ".join(fields.keys() - flags.keys()) or "no field", path.name)
    batch: Any = [("", {})]
    if reading.axes:
        if len(arrays := [name for name in fields if kind.specs[name].axes]) != 1:
            raise InvalidProblem("--axes needs a file that gives one array, and flags for the rest")
        options: dict[str, Any] = {"several_users": False, "matlab": False, "limit": reading.limit}
        found = entries(fields[arrays[0]], reading.axes, **options)
        batch = ((label, {arrays[0]: values}) for label, values in found)
    for label, own in batch:
        given = {name: _fitted(name, v, kind) for name, v in (fields | own | flags).items()}
        yield path.stem + label, build(kind.problem, given)
