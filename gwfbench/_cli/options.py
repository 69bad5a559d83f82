"""The options that several commands share."""

import dataclasses
import itertools
from collections.abc import Callable, Iterable
from typing import Any

import click

from gwfbench._evaluation.kind_calls import KindCalls
from gwfbench._evaluation.settings import Settings
from gwfbench._io.fields import SPECS, is_word
from gwfbench._io.flags import flag
from gwfbench._io.reading import Reading
from gwfbench._kinds.registry import CHANNEL_KINDS, KINDS
from gwfbench._utils.errors import InvalidProblem
from gwfbench._workflows.sweep.values import over_from

_FIELDS = [name for name in SPECS if name != "channels"]


def _together(*options: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def apply(function: Any) -> Any:
        for option in reversed(options):
            function = option(function)
        return function

    return apply


def _only(_: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> str | None:
    """The last would win, and drop the other receivers without a word."""
    if len(texts) > 1:
        raise InvalidProblem(f"{option.opts[0]} is repeated: give all the receivers at once")
    return texts[0] if texts else None


def _field_option(name: str) -> Callable[[Any], Any]:
    spec = SPECS[name]
    kinds = ", ".join(kind.name for kind in CHANNEL_KINDS.values() if name in kind.specs)
    metavar = "LIST" if spec.axes else "WORD" if is_word(name) else "NUMBER"
    once: dict[str, Any] = {"multiple": True, "callback": _only} if "receiver" in spec.axes else {}
    return click.option(flag(name), metavar=metavar, help=f"A field of {kinds}.", **once)


file_options = _together(
    click.option("--kind", help=f"One of {', '.join(KINDS)}, or your own FILE.py."),
    *map(_field_option, _FIELDS),
    click.option(
        "--field",
        multiple=True,
        metavar="NAME=LIST",
        help="A field of your own kind. --NAME LIST does too, unless that flag is taken.",
    ),
    click.option(
        "--axes",
        help="The axes in order, from batch, user, channel, rx, tx, complex. For interfering "
        "links, rx counts the receivers and tx the transmitters, and the default is rx,tx.",
    ),
    click.option("--cross-axes", help="The same for the cross gains or channels, with receiver."),
    click.option(
        "--variable",
        "--var",
        "--column",
        help="The gains: a variable such as ch.H, a column's name, or numbers from 1, as in 2-5.",
    ),
    click.option("--lines", metavar="FIRST-LAST", help="Read only these lines of a table."),
    click.option(
        "--header/--no-header", default=None, help="Whether a first row of numbers is a header."
    ),
    click.option("--sheet", help="The sheet of a workbook."),
    click.option("--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark."),
    click.option("--db", is_flag=True, help="The gains are in dB."),
    click.option("--linear", is_flag=True, help="The gains are not in dB, whatever the file says."),
    click.option("--amplitude", is_flag=True, help="The file holds |h|, which is to be squared."),
    click.option(
        "--loss/--no-loss",
        default=None,
        help="Whether the file holds losses, such as path loss, which are inverted to give gains.",
    ),
    click.option(
        "--noise",
        metavar="LIST",
        help="Divide the power gains by this noise power, of each channel or receiver.",
    ),
    click.option("--snr-gap-db", default=0.0, help="Lower the gains by this gap to capacity."),
    click.option("--clip-negative", is_flag=True, help="Read negative arrivals as 0."),
    click.option(
        "--drop-channels", metavar="0-5,32", help="Leave out these channels, counted from 0."
    ),
    click.option("--limit", type=click.IntRange(1), help="Take only a file's first problems."),
)
FILE_EPILOG = (
    "A LIST is one number for all, numbers with commas between them, or FILE[:COLUMN][:UNIT]. "
    "In a batch, a NUMBER may be a LIST too, with one for each problem. "
    "A power may end in dBm, dBW, dB, mW or W, and an SINR target in dB. "
    "FILE may be - for standard input."
)


class CommandWithFields(click.Command):
    """For a kind without channels, such as a user's, a flag that the command lacks is a field."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words = [part for arg in args for part in (arg.split("=", 1) if arg[:2] == "--" else [arg])]
        kinds = [kind for flag, kind in itertools.pairwise(words) if flag == "--kind"]
        if all(kind.replace("-", "_") in CHANNEL_KINDS for kind in kinds):
            return super().parse_args(ctx, args)
        options = {
            name: each for each in self.get_params(ctx) for name in each.opts + each.secondary_opts
        }
        # It applies only to the built-in kinds, and a user's field may well have this name.
        options.pop("--loss", None)
        rest, rewritten = iter(args), []
        for arg in rest:
            name, has_value, value = arg.partition("=")
            if arg == "--":
                rewritten += [arg, *rest]
            elif name.startswith("--") and name not in options:
                value = value if has_value else next(rest, "")
                rewritten.append(f"--field={name[2:].replace('-', '_')}={value}")
            elif name in options and arg[0] == "-" and not has_value:
                is_flag = getattr(options[name], "is_flag", False)
                rewritten += [arg, *itertools.islice(rest, int(not is_flag))]
            else:
                rewritten.append(arg)
        return super().parse_args(ctx, rewritten)


def reading_from(options: dict[str, Any], calls: KindCalls) -> Reading:
    """Take the file options out of `options`."""
    fields = {name: text for name in _FIELDS if (text := options.pop(name)) is not None}
    for given in options.pop("field"):
        name, _, text = given.partition("=")
        if not text:
            raise InvalidProblem(f"{flag(name)} is no option, and as a field it needs a value")
        fields[name] = text
    if options["kind"] is not None:
        options["kind"] = calls.kind(options["kind"])
    options["decimal"] = {"point": ".", "comma": ",", None: None}[options["decimal"]]
    names = [field.name for field in dataclasses.fields(Reading) if field.name != "fields"]
    return Reading(fields=fields, **{name: options.pop(name) for name in names})


def refuse_file_options(reading: Reading) -> None:
    unset = vars(Reading(kind=reading.kind, limit=reading.limit))
    changed = [name for name, value in vars(reading).items() if value != unset[name]]
    for name in [*reading.fields, *changed]:
        raise InvalidProblem(f"{flag(name)} applies to a file, and none was given")


def fixed_values(sets: Iterable[str], size: int | None) -> dict[str, Any]:
    """What `--set` and `--size` give, by name."""
    fixed = {}
    for text in sets:
        if not text.partition("=")[2] or len((found := over_from(text)).shown) > 1 or found.unit:
            raise InvalidProblem(f"--set is {text!r}: write NAME=VALUE, as in rx=4")
        fixed[found.name] = found.shown[0]
    return fixed if size is None else fixed | {"size": size}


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
