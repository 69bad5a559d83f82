from pathlib import Path

import click

from gwfbench._utils.limits import MOST_PROBLEMS
from gwfbench._utils.text_table import text_table


@click.command("reproduce")
@click.option("--out", default="gwfbench-reproduction", show_default=True, help="The folder.")
@click.option("--seed", default=0, type=click.IntRange(0), help="Chooses the random instances.")
@click.option(
    "--trials",
    default=1000,
    type=click.IntRange(10, MOST_PROBLEMS),
    show_default=True,
    help="The instances of the largest experiment. The others shrink with it.",
)
def command(out: str, seed: int, trials: int) -> int:
    """Check the papers' examples, tables and claims, and write what we find."""
    from gwfbench._workflows.reproduce import reproduce, tally
    from gwfbench._workflows.reproduce.claims import CONFIRMED

    claims = reproduce(Path(out), seed, trials)
    rows = []
    for claim in claims:
        rows.append([claim.verdict, claim.where, claim.claim])
        if claim.verdict != CONFIRMED:
            rows.append(["", "", f"  printed: {claim.printed}; ours: {claim.ours}"])
    click.echo(text_table(["verdict", "where", "claim"], rows))
    click.echo(tally(claims))
    click.echo(f"report: {Path(out) / 'report.html'}", err=True)
    return 0
