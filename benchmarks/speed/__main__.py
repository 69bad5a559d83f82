"""Print the speed table as Markdown. Run it on an idle machine.

This folder has no __init__.py, so that asv does not import it.
"""

import click

from benchmarks.speed.peers import LIBRARIES
from benchmarks.speed.races import GROUPS
from benchmarks.speed.timing import readable, side_by_side


def _factor(ratio):
    return f"{ratio:,.0f}x" if ratio >= 100 else f"{ratio:.1f}x" if ratio >= 3 else f"{ratio:.2f}x"


def _measured(race, rounds):
    if race.figures:
        return dict(zip(("ours", "peer"), race.figures))
    forms = dict(enumerate((race.peer, *race.peers)))
    seconds = side_by_side({"ours": race.ours, **forms, **race.others}, rounds)
    return seconds | {"peer": min(seconds[form] for form in forms)}


def _cells(race, found, extras):
    def ratio(name):
        speed_up = found["peer"] / found[name]
        return _factor(speed_up if race.target > 1 else 1 / speed_up)

    if race.target > 1:
        measured, target = f"{ratio('ours')} faster", f"at least {race.target:,}x"
    else:
        measured, target = f"{ratio('ours')} the {race.unit}", f"at most {1 / race.target:.3g}x"
    verdict = "" if found["peer"] / found["ours"] >= race.target else " (short)"
    ours = readable(found["ours"]) if race.unit == "time" else f"{found['ours'] / 1e6:.0f} MB"
    others = [ratio(name) if name in found else "" for name in extras]
    return [race.work, ours, race.against, measured + verdict, target, *others]


@click.command()
@click.argument("groups", nargs=-1, type=click.Choice(list(GROUPS)))
@click.option("--rounds", default=9, type=click.IntRange(1), show_default=True)
def main(groups, rounds):
    """Time gwfbench against its peers. The last columns are ratios like the measured one."""
    columns = {"arrays": ["one thread", "limit", *LIBRARIES], "certified": ["one thread"]}
    columns["batches"] = columns["links"] = columns["certified"]
    for group in groups or GROUPS:
        extras = columns.get(group, [])
        header = ["Work", "Ours", "Against", "Measured", "Target", *extras]
        click.echo(f"| {' | '.join(header)} |\n{'|---' * len(header)}|")
        for race in GROUPS[group]():
            click.echo(f"| {' | '.join(_cells(race, _measured(race, rounds), extras))} |")
        click.echo()


if __name__ == "__main__":
    main()
