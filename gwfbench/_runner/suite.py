"""Suites: TOML files that list generators, sizes, SNRs, seeds and solvers. See docs/files.md."""

import dataclasses
import itertools
import os
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gwfbench import generators
from gwfbench._cases import cases
from gwfbench._errors import InvalidProblem, unknown
from gwfbench._files.limits import check_count
from gwfbench._files.text import naming, read_text
from gwfbench._problems import kind_named
from gwfbench._runner.instances import Instance
from gwfbench._runner.settings import check_whole
from gwfbench.generators._draw import Draw

BUILT_IN = {
    name: Path(__file__).with_name("suites") / f"{name}.toml"
    for name in ("quick", "standard", "scaling", "hard")
}
_MOST_INSTANCES = 1_000_000
_SETTINGS = [field.name for field in dataclasses.fields(Draw) if field.name != "features"]
_KEYS = ["generator", "kind", "features", "solvers", "cases", *_SETTINGS]
_PLURALS = {f"{name}s": name for name in ("generator", "kind", "size", "seed", "unit")}
_PLURALS |= {"snrs_db": "snr_db", "snrs": "snr_db"}


def description(name: str) -> str:
    return tomllib.loads(read_text(BUILT_IN[name]))["description"]


def read_suite(suite: str | os.PathLike[str], seed: int = 0) -> list[Instance]:
    """The instances of a built-in suite or a TOML file. `seed` is added to every seed."""
    check_whole("seed", seed, 0)
    path = BUILT_IN.get(str(suite), Path(suite))
    if not path.suffix and not path.exists():
        raise InvalidProblem(unknown("suite", str(suite), BUILT_IN))
    with naming(suite):
        try:
            shared = tomllib.loads(read_text(path))
        except tomllib.TOMLDecodeError as error:
            raise InvalidProblem(f"it is not valid TOML: {error}") from None
        groups = shared.pop("instances", [{}])
        if not isinstance(groups, list) or not all(isinstance(group, dict) for group in groups):
            raise InvalidProblem("start each group of instances with [[instances]]")
        return [
            instance
            for group in groups
            for instance in _group(_as_lists(shared) | _as_lists(group), path.parent, seed)
        ]


def _as_lists(table: dict[str, Any]) -> dict[str, list[Any]]:
    lists = {}
    for key, value in table.items():
        if key in ("name", "description"):
            continue
        if key not in _KEYS and key not in _PLURALS:
            raise InvalidProblem(unknown("key", key, [*_PLURALS, *_KEYS]))
        if key == "seeds" and not isinstance(value, list):
            check_whole(key, value, 1)
            check_count("seeds", [value], _MOST_INSTANCES)
            value = list(range(value))
        if value == [] and key != "features":
            raise InvalidProblem(f"{key} is empty")
        lists[_PLURALS.get(key, key)] = value if isinstance(value, list) else [value]
    return lists


def _words(key: str, values: list[Any]) -> list[str]:
    if not all(isinstance(value, str) for value in values):
        raise InvalidProblem(f"{key} must be a list of names, not {values}")
    return values


def _group(group: dict[str, list[Any]], folder: Path, shift: int) -> Iterator[Instance]:
    solvers = None
    if "solvers" in group:
        names = _words("solvers", group.pop("solvers"))
        solvers = tuple(str(folder / name) if ".py:" in name else name for name in names)
    kinds = [kind_named(kind).kind for kind in group.pop("kind", [])]
    if "cases" in group:
        yield from _cases(_words("cases", group["cases"]), kinds, solvers)
        return
    # A list of names is one mix of features, and a list of lists is several.
    mixes = group.pop("features", [])
    mixes = mixes if mixes and all(isinstance(mix, list) for mix in mixes) else [mixes]
    named = _words("generators", group.pop("generator", ["rayleigh"]))
    check_count("the group", map(len, [named, mixes, *group.values()]), _MOST_INSTANCES)
    seen = set()
    for kind, mix in itertools.product(kinds or ["max_rate"], mixes):
        for name in (name for given in named for name in _generators(given, kind)):
            for values in itertools.product(*group.values()):
                settings = dict(zip(group, values))
                instance = _generated(name, kind, _words("features", mix), settings, shift)
                if instance.digest not in seen:
                    seen.add(instance.digest)
                    yield dataclasses.replace(instance, solvers=solvers)


def _generators(name: str, kind: str) -> list[str]:
    return generators.names(kind, hard=name == "hard") if name in ("hard", "random") else [name]


def _cases(wanted: list[str], kinds: list[str], solvers: Any) -> Iterator[Instance]:
    collections = {name: cases(name) for name in ("published", "pitfalls")}
    single = {name: {name: case} for each in collections.values() for name, case in each.items()}
    known = collections | single
    for name in wanted:
        if name not in known:
            raise InvalidProblem(unknown("case", name, known))
        for case in known[name].values():
            if not kinds or case.problem.kind in kinds:
                yield Instance(case.name, case.problem, "cases", solvers=solvers)


def _generated(
    generator: str, kind: str, features: list[str], settings: dict[str, Any], shift: int
) -> Instance:
    seed = settings.pop("seed", 0)
    check_whole("seed", seed, 0)
    seed += shift
    problem = generators.generate(generator, kind, features=features, seed=seed, **settings)
    snr_db = settings.pop("snr_db", None)
    settings.pop("size", None)
    others = [f"{key}={value}" for key, value in settings.items()]
    family = " ".join([generator, *filter(None, ["+".join(features)]), *others])
    snr = "" if snr_db is None else f" {snr_db:g}dB"
    name = f"{kind} {family} K={problem.size}{snr} seed={seed}"
    return Instance(name, problem, family, snr_db, seed)
