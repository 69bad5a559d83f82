"""Print the speed table as Markdown. Run it on an idle machine.

This folder has no __init__.py, so that asv does not import it.
"""

import click

from benchmarks.speed.peers import LIBRARIES
from benchmarks.speed.races import GROUPS
from benchmarks.speed.timing import readable, side_by_side


def _factor(ratio):
    return f"{ratio:,.0f}x" if ratio >= 100 else f"{ratio:.1f}x"


def _cells(race, seconds, extras):
    speed_up = seconds["peer"] / seconds["ours"]
    if race.target >= 1:
        measured, target = f"{_factor(speed_up)} faster", f"at least {race.target:,}x"
    else:
        measured, target = f"{_factor(1 / speed_up)} the time", f"at most {1 / race.target:.0f}x"
    verdict = "" if speed_up >= race.target else " (short)"
    others = [
        f"{seconds['peer'] / seconds[name]:.2g}x" if name in seconds else "" for name in extras
    ]
    return [race.work, readable(seconds["ours"]), race.against, measured + verdict, target, *others]


@click.command()
@click.argument("groups", nargs=-1, type=click.Choice(list(GROUPS)))
@click.option("--rounds", default=9, type=click.IntRange(1), show_default=True)
def main(groups, rounds):
    """Time gwfbench against its peers. The last columns are also speed-ups over the peer."""
    for group in groups or GROUPS:
        extras = ["limit", *LIBRARIES] if group == "arrays" else []
        header = ["Work", "Time", "Against", "Measured", "Target", *extras]
        click.echo(f"| {' | '.join(header)} |\n{'|---' * len(header)}|")
        for race in GROUPS[group]():
            seconds = side_by_side({"ours": race.ours, "peer": race.peer, **race.others}, rounds)
            click.echo(f"| {' | '.join(_cells(race, seconds, extras))} |")
        click.echo()


if __name__ == "__main__":
    main()
