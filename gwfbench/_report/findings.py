"""The sentences with which a report opens, computed from its rows."""

from collections.abc import Iterator

import pandas as pd

from gwfbench._report.statistics import INSTANCE, Mean, speed_up, times_of
from gwfbench._report.wording import counted, in_order, listed, three_digits
from gwfbench._runner.attempt import RIGHT, WRONG

BASELINE = "clarabel"


def reference_of(rows: pd.DataFrame) -> str:
    """The solver against which speed-ups are stated."""
    solvers = in_order(rows.solver[rows.status == "optimal"]) or in_order(rows.solver)
    return BASELINE if BASELINE in solvers else solvers[0]


def wrongly_claimed(rows: pd.DataFrame) -> int:
    return int((rows.claimed & rows.status.isin(WRONG)).sum())


def rightness(table: pd.DataFrame) -> Iterator[str]:
    tried = table[table.status != "unsupported"]
    solvers = in_order(tried.solver)
    faulty = set(tried.solver[tried.status.isin(WRONG)])
    if right := [solver for solver in solvers if solver not in faulty]:
        yield f"Right on every instance that they took: {listed(right)}."
    elif solvers:
        yield "No solver was right on every instance that it took."
    for solver in (solver for solver in solvers if solver in faulty):
        own = tried[tried.solver == solver]
        wrong = own[own.status.isin(WRONG)]
        ways = ", ".join(f"{n} {status}" for status, n in wrong.status.value_counts().items())
        sentence = (
            f"{solver} was not certified on {len(wrong):,} of {counted(len(own), 'instance')} "
            f"({ways}), in {listed(dict.fromkeys(wrong.kind))}"
        )
        if (short := wrong.gap[wrong.status == "suboptimal"]).size:
            sentence += f", with gaps up to {short.max():.2g}"
        if claims := wrongly_claimed(wrong):
            sentence += f"; it claimed success on {claims:,} of them"
        yield f"{sentence}."
    if idle := [solver for solver in in_order(table.solver) if solver not in solvers]:
        yield f"Not run, since they handle none of these instances: {listed(idle)}."


def _against(rival: str, mean: Mean) -> str:
    if mean.value <= 1 or mean.low <= 1:
        return f"not clearly ahead of {rival} ({three_digits(mean.value)} times its speed)"
    return f"{three_digits(mean.value)} times as fast as {rival}"


def fastest(kind: str, rows: pd.DataFrame) -> str | None:
    """The winner is the always-right solver that loses to the fewest other such solvers."""
    times = times_of(rows)
    timed = in_order(rows.solver[rows.status == "optimal"])
    right = [s for s in timed if rows.status[rows.solver == s].isin([*RIGHT, "unsupported"]).all()]
    if not right:
        return None

    def standing(solver: str) -> tuple[int, int]:
        losses = sum(speed_up(times, solver, rival).value < 1 for rival in right)
        return losses, -times[solver].count()

    winner = min(right, key=standing)
    means = {rival: speed_up(times, winner, rival) for rival in timed if rival != winner}
    means = {rival: mean for rival, mean in means.items() if mean.instances}
    if not means:
        return f"{kind}: {winner} took no instance that another solver got right."
    nearest = sorted((r for r in means if r in right), key=lambda rival: means[rival].value)[:1]
    rivals = dict.fromkeys([*nearest, *({BASELINE} & means.keys())]) or list(means)[:1]
    taken, total = times[winner].count(), len(rows[INSTANCE].drop_duplicates())
    scope = "" if taken == total else f" on the {taken:,} of {total:,} instances that it took"
    comparisons = listed(_against(rival, means[rival]) for rival in rivals)
    return f"{kind}: {winner} is the fastest right solver{scope}, {comparisons}."


def speed(table: pd.DataFrame) -> list[str]:
    if table.solver.nunique() < 2:
        return []
    sentences = (fastest(kind, rows) for kind, rows in table.groupby("kind", sort=False))
    return [sentence for sentence in sentences if sentence]
