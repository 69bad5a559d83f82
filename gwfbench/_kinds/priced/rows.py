"""The figures of many answers at once, for the named utilities."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.batch import Batch
from gwfbench._core.judging.batch_arrays import packed, plain_fields, price_rows
from gwfbench._core.judging.batched import Figures
from gwfbench._core.judging.bounds import MOST_CANCELLED
from gwfbench._kinds.priced.utility import NAMED
from gwfbench._utils.threads import split

# The SNR at which a utility's slope has fallen to 1 / x.
_BEST_SNR: dict[str, Callable[[Array], Array]] = {
    "saturating": np.log,
    "sqrt": lambda x: (x - 1) * (x + 1),
}


def _sums(word: str, gains: Array, power: Array, budgets: Array, levels: Array) -> Array:
    """The total power and the total utility, of the answers and of the best replies.

    A level is the value over the price that a reply faces.
    """
    from gwfbench._kinds.priced.row_kernel import log_sums

    out = np.full((4, len(power)), np.nan)
    if word == "log":
        split(log_sums, len(power), 2 * power.size, gains, power, budgets, levels, out)
        return out
    utility = NAMED[word].function
    out[0] = np.where((power >= 0).all(axis=1), power.sum(axis=1), np.nan)
    out[1] = utility(gains * power).sum(axis=1)
    if not np.isnan(levels).all():
        wanted = _BEST_SNR[word](gains * levels[:, None]) / gains
        reply = np.minimum(np.fmax(wanted, 0.0), budgets[:, None])
        out[2:] = reply.sum(axis=1), utility(gains * reply).sum(axis=1)
    return out


def _sums_by_utility(batch: Batch, power: Array, levels: Array) -> Array:
    words, gains, budgets = map(batch._rows, ("utility", "gains", "budget"))
    if len(names := set(words.tolist())) == 1:
        return _sums(names.pop(), gains, power, budgets, levels)
    gains, budgets = np.broadcast_to(gains, power.shape), np.broadcast_to(budgets, len(batch))
    out = np.empty((4, len(batch)))
    for word in names:
        own = words == word
        out[:, own] = _sums(word, gains[own], power[own], budgets[own], levels[own])
    return out


def figures(
    batch: Batch, answers: Any, prices: Mapping[str, Array], tolerance: float
) -> Figures | None:
    from gwfbench._core.judging.row_sums import is_usual_price, keeps_digits

    given = plain_fields(answers, power=(len(batch), batch.size))
    if not given or not all(isinstance(word, str) for word in batch._rows("utility").tolist()):
        return None
    budget, price, value = map(batch._rows, ("budget", "price", "value"))
    faced = np.abs(np.maximum(price_rows(prices, "power", (len(batch),)), price))
    levels = np.where(is_usual_price(faced), value / faced, np.nan) + np.zeros(len(batch))
    spent, utility, bought, most_utility = _sums_by_utility(batch, packed(given["power"]), levels)
    profit = value * utility - price * spent
    profit[~np.isfinite(profit)] = np.nan
    violation = np.where(spent <= budget, 0.0, (spent - budget) / budget)
    bound = (faced - price) * budget + (value * most_utility - faced * bought)
    # The reply's own rounding is relative to the value, which weighs every channel.
    is_sound = keeps_digits(bound, value * most_utility, value * batch.size) & (levels >= 0)
    is_sound &= price * spent <= MOST_CANCELLED * np.maximum(bound, np.abs(profit))
    if (is_idle := bought == 0).any():
        # Where no channel is worth the price, the optimum is exactly 0.
        is_idle &= batch._rows("gains").max(axis=1) * (value / price) <= 1 - 1e-12
        is_sound |= is_idle & (bound == 0)
    return Figures(violation, profit, profit, np.where(is_sound, bound, np.nan))
