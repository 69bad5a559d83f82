from collections import Counter
from pathlib import Path

import click

from gwfbench._text_table import text_table


@click.command("reproduce")
@click.option("--out", default="gwfbench-reproduction", show_default=True, help="The folder.")
@click.option("--seed", default=0, type=click.IntRange(0), help="Chooses the random instances.")
@click.option(
    "--trials",
    default=1000,
    type=click.IntRange(10),
    show_default=True,
    help="The instances of the largest experiment. The others shrink with it.",
)
def command(out: str, seed: int, trials: int) -> int:
    """Check the papers' examples, tables and claims, and write what we find."""
    from gwfbench._reproduce import reproduce

    claims = reproduce(Path(out), seed, trials)
    click.echo(
        text_table(["verdict", "where", "claim"], ([c.verdict, c.where, c.claim] for c in claims))
    )
    verdicts = Counter(claim.verdict for claim in claims)
    click.echo(", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common()))
    click.echo(f"report: {Path(out) / 'report.html'}", err=True)
    return 0
