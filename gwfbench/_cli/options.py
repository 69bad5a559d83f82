"""The options that several commands share."""

import dataclasses
from collections.abc import Callable
from typing import Any

import click

from gwfbench._files.inputs import flag
from gwfbench._files.sources import SPECS, Reading
from gwfbench._registry import KINDS
from gwfbench._runner.settings import Settings

_FIELDS = [name for name in SPECS if name != "channels"]


def _together(*options: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def apply(function: Any) -> Any:
        for option in reversed(options):
            function = option(function)
        return function

    return apply


def _field_option(name: str) -> Callable[[Any], Any]:
    spec = SPECS[name]
    kinds = ", ".join(kind.name for kind in KINDS.values() if name in kind.specs)
    metavar = "LIST" if spec.axes else "WORD" if spec.parse else "NUMBER"
    return click.option(flag(name), metavar=metavar, help=f"A field of {kinds}.")


file_options = _together(
    click.option("--kind", help=f"One of {', '.join(KINDS)}."),
    *map(_field_option, _FIELDS),
    click.option("--axes", help="The array's axes in order, from batch, user, channel, rx, tx."),
    click.option("--variable", "--var", "--column", help="The variable or column of the gains."),
    click.option("--sheet", help="The sheet of a workbook."),
    click.option("--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark."),
    click.option("--db", is_flag=True, help="The gains are in dB."),
    click.option("--noise", metavar="LIST", help="Divide the power gains by this noise power."),
    click.option("--snr-gap-db", default=0.0, help="Lower the gains by this gap to capacity."),
    click.option("--clip-negative", is_flag=True, help="Read negative arrivals as 0."),
    click.option("--limit", type=click.IntRange(1), help="Take only a file's first problems."),
)
FILE_EPILOG = "A LIST is one number for all, numbers with commas between them, or FILE[:COLUMN]."


def reading_from(options: dict[str, Any]) -> Reading:
    """Take the file options out of `options`."""
    fields = {name: text for name in _FIELDS if (text := options.pop(name)) is not None}
    options["decimal"] = {"point": ".", "comma": ",", None: None}[options["decimal"]]
    names = [field.name for field in dataclasses.fields(Reading) if field.name != "fields"]
    return Reading(fields=fields, **{name: options.pop(name) for name in names})


def limit_options(timeout: float | None) -> Callable[[Any], Any]:
    return _together(
        click.option(
            "--tolerance",
            default=Settings.tolerance,
            show_default=True,
            help="The largest gap and violation that count as optimal.",
        ),
        click.option(
            "--timeout",
            type=float,
            default=timeout,
            show_default=True,
            help="Seconds for each call of a solver.",
        ),
        click.option(
            "--memory",
            "--memory-mb",
            "memory_mb",
            default=Settings.memory_mb,
            show_default=True,
            help="Megabytes for each call of a solver.",
        ),
    )
