"""Gaps as a report shows them. Where the optimum is only bracketed, a gap is an interval."""

import pandas as pd

from gwfbench._utils.text_table import percent_range

_NOTE = (
    "The optimum of some instances is not proved. A gap there is a range, from the gap to the "
    "best answer of any solver to the gap to the proved bound."
)


def bracketed(rows: pd.DataFrame) -> pd.Series:
    """Which rows have a feasible answer to a problem whose optimum is not proved."""
    if "best_known" not in rows:
        return pd.Series(data=False, index=rows.index)
    return rows.best_known.notna()


def worst_range(rows: pd.DataFrame) -> str:
    """The worst gap as a range, or "" if the optimum of all these rows is known."""
    if not (is_open := bracketed(rows)).any():
        return ""
    known = rows.gap.where(rows.status != "undecided")
    least, most = (rows[end].where(is_open, known) for end in ("loss_at_least", "loss_at_most"))
    return percent_range(least.max(), most.max())


def notes(rows: pd.DataFrame) -> list[str]:
    return [_NOTE] if bracketed(rows).any() else []
