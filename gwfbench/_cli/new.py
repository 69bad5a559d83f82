from pathlib import Path

import click

from gwfbench._io.writing import write_files
from gwfbench._utils.errors import InvalidProblem, naming
from gwfbench._utils.shell import as_argument, command_line

_TEMPLATE = Path(__file__).parents[1] / "_user_kinds" / "template.py.txt"


@click.command("new")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
def command(file: Path) -> int:
    """Write FILE, a working problem of your own to start from: a sample, a model and a solver."""
    if file.suffix != ".py":
        raise InvalidProblem(f"the name {file} must end in .py")
    with naming(file):
        if file.exists() or file.is_symlink():
            raise InvalidProblem("it exists, and would be lost: choose another name")
    write_files({file: _TEMPLATE.read_bytes()})
    name = as_argument(str(file))
    click.echo(f"wrote {file}. Edit it, and then try:")
    click.echo(f"  {command_line(['gwfbench', 'validate', name])}")
    click.echo(f"  {command_line(['gwfbench', 'compare', '--kind', name])}")
    return 0
