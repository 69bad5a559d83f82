import inspect
from collections.abc import Iterator
from typing import Any

import click

from gwfbench._kinds.registry import KINDS, packaged_kinds
from gwfbench._solvers import registered, resolve
from gwfbench._utils.errors import Unsupported
from gwfbench._utils.text_table import text_table
from gwfbench._workflows.compare import suite
from gwfbench.generators._catalogue import all_sources, kinds_made_by

Rows = Iterator[list[str]]


def _first_line(thing: Any) -> str:
    return (inspect.getdoc(thing) or "").partition("\n")[0]


def _kinds() -> Rows:
    yield ["kind", "needs", "features", "what it finds"]
    for name, kind in KINDS.items():
        needs = kind.needed_fields
        limits = [f for f, spec in kind.specs.items() if spec.total or spec.is_usual_limit]
        needs += [] if needs[1:] else ["|".join(limits)]
        yield [name, ",".join(needs), ",".join(kind.features), kind.summary]
    for name, packaged in packaged_kinds().items():
        yield [name, "", "", f"From the package {packaged.target.partition(':')[0]}."]


def _solvers() -> Rows:
    yield ["solver", "kinds", "features", "what it is"]
    for name in sorted(registered(), key=lambda name: (name != "exact", name)):
        try:
            found = resolve(name)
        except Unsupported as error:
            yield [name, "-", "-", f"Not available: {error}."]
            continue
        handled = found.declaration.kinds, found.declaration.features
        if found.declaration.excludes:
            handled = frozenset({f"all but {', '.join(found.declaration.excludes)}"}), handled[1]
        columns = ["all" if names is None else ",".join(sorted(names)) or "-" for names in handled]
        yield [name, *columns, _first_line(found.function)]


def _generators() -> Rows:
    yield ["generator", "family", "kinds", "what it makes"]
    for name, source in all_sources().items():
        kinds = "all" if len(made := kinds_made_by(name)) == len(KINDS) else ",".join(made)
        yield [name, "hard" if source.hard else "random", kinds, source.description]


def _suites() -> Rows:
    yield ["suite", "what it holds"]
    yield from ([name, suite.description(name)] for name in suite.BUILT_IN)


_TOPICS = {"kinds": _kinds, "solvers": _solvers, "generators": _generators, "suites": _suites}


@click.command("list")
@click.argument("topics", nargs=-1, type=click.Choice(list(_TOPICS)))
def command(topics: tuple[str, ...]) -> int:
    """Show the kinds, the solvers with their features, the generators and the suites."""
    tables = [list(_TOPICS[topic]()) for topic in topics or _TOPICS]
    click.echo("\n\n".join(text_table(header, rows) for header, *rows in tables))
    return 0
