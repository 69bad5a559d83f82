"""What a call of `generate` asks for, checked before anything is drawn."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

from gwfbench._errors import InvalidProblem, unknown
from gwfbench._problems import kind_named
from gwfbench._problems.base import specs
from gwfbench._solvers import as_names, declare
from gwfbench.generators._catalogue import SOURCES
from gwfbench.generators._draw import Draw
from gwfbench.generators._source import Source


def requested(
    name: str, kind: str, features: str | Iterable[str], settings: Mapping[str, Any]
) -> tuple[Source, Draw]:
    if not isinstance(name, str) or name not in SOURCES:
        raise InvalidProblem(unknown("generator", name, SOURCES))
    source = SOURCES[name]
    if kind_named(kind).kind not in source.kinds:
        raise InvalidProblem(f"the generator {name} makes {', '.join(source.kinds)}, not {kind}")
    known = [field.name for field in dataclasses.fields(Draw)]
    for setting in sorted(settings.keys() - set(known)):
        raise InvalidProblem(unknown("generator setting", setting, known))
    chosen = declare(kind, [*as_names(features), *source.features]).features or frozenset()
    return source, Draw(features=chosen, **{**source.defaults, **settings, **source.fixed})


def gain_count(name: str, kind: str, features: Iterable[str], settings: Mapping[str, Any]) -> int:
    """How many gains, or entries of matrices, the instance would hold."""
    _, draw = requested(name, kind, features, settings)
    users = draw.users if "user" in specs(kind_named(kind))["gains"].axes else 1
    return draw.size * users * (draw.rx * draw.tx if "mimo" in draw.features else 1)
