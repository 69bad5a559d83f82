"""The command line. Each command is a module, loaded only when it runs."""

import logging
import sys
from importlib import import_module
from typing import Any, NoReturn

import click

from gwfbench._utils.errors import GwfbenchError, Infeasible, SolverFailed, one_line, unknown
from gwfbench._utils.text_table import tolerate_any_text

_COMMANDS = {
    "solve": "Solve the problems in a file, and certify the answers.",
    "compare": "Run solvers on instances, and write results and a report.",
    "sweep": "Average over channel draws, and draw the means against a setting.",
    "validate": "Test a solver, and shrink any failure to a small example.",
    "verify": "Judge answers that were computed elsewhere, such as by a network.",
    "new": "Write a problem of your own to start from.",
    "report": "Rebuild or merge reports from stored results.",
    "reproduce": "Check the papers' examples, tables and claims.",
    "list": "Show the kinds, solvers, generators and suites.",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, name: str) -> click.Command:
        if name not in _COMMANDS:
            raise click.UsageError(unknown("command", name, _COMMANDS))
        return import_module(f"{__name__}.{name}").command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="gwfbench")
def _gwfbench() -> None:
    """Water-filling, proved right and timed.

    Exit codes: 0 success, 1 a negative result, 2 bad input or usage.
    """


class _ToStderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        click.echo(record.getMessage(), err=True)


_MESSAGES = _ToStderr()


def _stop(message: str, code: int) -> NoReturn:
    click.echo(f"gwfbench: {' '.join(message.split())}", err=True)
    sys.exit(code)


def main(args: Any = None) -> NoReturn:
    tolerate_any_text(sys.stdout)
    logging.getLogger("gwfbench").addHandler(_MESSAGES)
    logging.getLogger("gwfbench").setLevel(logging.INFO)
    try:
        sys.exit(_gwfbench.main(args, prog_name="gwfbench", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(2)
    except click.ClickException as error:
        _stop(error.format_message(), 2)
    except click.Abort:
        _stop("interrupted", 130)
    except (Infeasible, SolverFailed) as error:
        _stop(str(error), 1)
    except MemoryError as error:
        _stop(f"out of memory: use fewer or smaller problems. {error}", 2)
    except (GwfbenchError, OSError) as error:
        _stop(one_line(error), 2)
