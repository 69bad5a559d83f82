"""What the rows show, in sentences."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gwfbench._evaluation.results import RIGHT, WRONG
from gwfbench._reporting.comparison import inexact
from gwfbench._reporting.comparison.statistics import (
    BASELINE,
    PARAMETRISED,
    TIMED,
    Mean,
    speed_up,
    times_of,
)
from gwfbench._reporting.comparison.wording import counted, in_order, three_digits, worst_range
from gwfbench._utils.text_table import listed


def name_of(reference: str, rows: pd.DataFrame) -> str:
    has_both = reference == BASELINE and PARAMETRISED in set(rows.solver[rows.seconds.notna()])
    return f"the faster of {BASELINE} and {PARAMETRISED}" if has_both else reference


def reference_of(rows: pd.DataFrame) -> str:
    """The solver against which speed-ups are stated."""
    solvers = in_order(rows.solver[rows.status.isin(TIMED)]) or in_order(rows.solver)
    return next((name for name in (BASELINE, "highs") if name in solvers), solvers[0])


def wrongly_claimed(rows: pd.DataFrame) -> int:
    return int((rows.claimed & rows.status.isin(WRONG)).sum())


def rightness(table: pd.DataFrame) -> Iterator[str]:
    tried = table[table.status != "unsupported"]
    solvers = in_order(tried.solver)
    faulty = set(tried.solver[tried.status.isin(WRONG)])
    unsure = tried.solver[tried.status == "undecided"].value_counts()
    others = {*faulty, *unsure.index, *inexact.approximate_solvers(tried)}
    if right := [solver for solver in solvers if solver not in others]:
        yield f"Right on every instance that they took: {listed(right)}."
    elif solvers:
        proved = "right" if others == faulty and not len(unsure) else "certified"
        yield f"No solver was {proved} on every instance that it took."
    for solver in (solver for solver in solvers if solver in faulty):
        own = tried[tried.solver == solver]
        wrong = own[own.status.isin(WRONG)]
        counts = wrong.status.replace("violates", "with a broken constraint").value_counts()
        ways = ", ".join(f"{count} {status}" for status, count in counts.items())
        sentence = (
            f"{solver} was not certified on {len(wrong):,} of {counted(len(own), 'instance')} "
            f"(in {listed(dict.fromkeys(wrong.kind))}: {ways})"
        )
        if worst := worst_range(short := wrong[wrong.status == "suboptimal"]):
            sentence += f", with a worst gap of {worst}"
        elif len(short):
            sentence += f", with gaps up to {short.gap.max():.2g}"
        if claims := wrongly_claimed(wrong):
            sentence += f"; it claimed success on {claims:,} of them"
        elif len(wrong) == 1:
            sentence += f": {wrong.reason.iloc[0][:160]}"
        yield f"{sentence}."
    for solver in (solver for solver in solvers if solver in unsure):
        taken = counted(int((tried.solver == solver).sum()), "instance")
        yield f"The judge could not decide on {solver} in {unsure[solver]:,} of {taken}."
    yield from inexact.sentences(table)
    if idle := [solver for solver in in_order(table.solver) if solver not in solvers]:
        yield f"Not run, since they handle none of these instances: {listed(idle)}."


def notes_on_times(table: pd.DataFrame) -> Iterator[str]:
    for solver, sizes in table.dropna(subset="batch_size").groupby("solver", sort=False).batch_size:
        counts = " to ".join(f"{count:,}" for count in sorted({sizes.min(), sizes.max()}))
        yield (
            f"{solver} is a batch solver: its time is the time of one call divided by the number "
            f"of problems in that call, which was {counts}."
        )
    if interpreted := in_order(table.solver[table.language == "Octave"]):
        yield (
            f"Run in GNU Octave: {listed(interpreted)}, whose times are its interpreter's, "
            "without the transfer, and say little about the algorithm or about MATLAB."
        )


def _against(rival: str, mean: Mean) -> str:
    words = f"{three_digits(mean.value)} times as fast as {rival}"
    return f"{words} (its interval includes 1)" if mean.low <= 1 else words


def _always_right(rows: pd.DataFrame) -> list[str]:
    timed = in_order(rows.solver[rows.status == "optimal"])
    return [s for s in timed if rows.status[rows.solver == s].isin([*RIGHT, "unsupported"]).all()]


def winner_of(rows: pd.DataFrame) -> str | None:
    """Of the always-right solvers, the fastest of those that took the most instances."""
    times, right = times_of(rows), _always_right(rows)
    widest = [solver for solver in right if times[solver].count() == times[right].count().max()]
    return min(widest, key=lambda solver: np.log(times[solver].dropna()).mean(), default=None)


def fastest(kind: str, rows: pd.DataFrame) -> str | None:
    """The winner, and any narrower solver that beats it on its own instances."""
    if (winner := winner_of(rows)) is None:
        return None
    times, right = times_of(rows), _always_right(rows)
    timed, taken = in_order(rows.solver[rows.status.isin(TIMED)]), times[right].count()
    means = {rival: speed_up(times, winner, rival) for rival in timed if rival != winner}
    means = dict(sorted((p for p in means.items() if p[1].instances), key=lambda p: p[1].value))
    ahead = [rival for rival in means if means[rival].value < 1 and rival in right]
    behind = [rival for rival in means if means[rival].value >= 1]
    behind.sort(key=lambda rival: rival not in right)
    rivals = dict.fromkeys([*behind[:1], *({BASELINE} & set(behind))])
    scope = f" that took {counted(int(taken[winner]), 'instance')}" if taken.nunique() > 1 else ""
    sentence = f"{kind}: {winner} is the fastest right solver{scope}"
    if rivals:
        sentence += f", {listed(_against(name_of(rival, rows), means[rival]) for rival in rivals)}"
    if ahead:
        leads = [f"{rival} ({three_digits(1 / means[rival].value)}x)" for rival in ahead[:3]]
        sentence += f". Faster on the fewer instances that they took: {listed(leads)}"
    return f"{sentence}."


def speed(table: pd.DataFrame) -> list[str]:
    if table.solver.nunique() < 2:
        return []
    sentences = (fastest(kind, rows) for kind, rows in table.groupby("kind", sort=False))
    return [sentence for sentence in sentences if sentence]
