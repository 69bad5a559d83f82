"""The judge's compiled pass over users and tones. It shares no code with a solver.

It follows `judge.py`, and takes only the answers that meet every rate without time-sharing.
"""

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.compiling import Indices, Matrix, OutMatrix, Tensor, compiled, helper
from gwfbench._core.judging.bounds import EPSILON, MOST_OWN_EXCESS
from gwfbench._core.judging.row_sums import add, is_usual_price, keeps_digits, row_of
from gwfbench._kinds._channels.problem import LN2


@helper
def _rank(strengths: Array, ranking: Array) -> None:
    """The users, strongest first. Tied users keep their order."""
    for user in range(ranking.size):
        place = user
        while place and strengths[user] > strengths[ranking[place - 1]]:
            ranking[place] = ranking[place - 1]
            place -= 1
        ranking[place] = user


@helper
def _carried(
    gains: Array, costs: Array, is_broadcast: bool, power: Array, ranking: Array, scratch: Array
) -> bool:
    """Write each user's nats into `scratch[0]`. False for a negative power or an overflow."""
    users, tones = gains.shape
    nats, lost, strengths = scratch[0], scratch[1], scratch[2]
    for user in range(users):
        nats[user] = lost[user] = 0.0
    for tone in range(tones):
        for user in range(users):
            strengths[user] = gains[user, tone] / costs[user]
        _rank(strengths, ranking)
        # The received power on "mac", and the sent power on "bc", of those who interfere.
        others = 0.0
        for place in range(users):
            user = ranking[place if is_broadcast else users - 1 - place]
            gain, own = gains[user, tone], power[user, tone]
            interference = gain * others if is_broadcast else others
            if not (own >= 0 and interference + gain * own < np.inf):
                return False
            if own > 0:
                more = np.log1p(gain * own / (1 + interference))
                nats[user], lost[user] = add(nats[user], lost[user], more)
            others += own if is_broadcast else gain * own
    return True


@helper
def _layers_won(user: int, floors: Array, rewards: Array) -> tuple[float, float]:
    """The interval of 1 / (1 + received power) on which this user gains most, and above zero."""
    low, high = floors[user] / rewards[user], 1.0
    for other in range(rewards.size):
        lead, handicap = rewards[user] - rewards[other], floors[user] - floors[other]
        if lead > 0:
            low = max(low, handicap / lead)
        elif lead < 0:
            high = min(high, handicap / lead)
        elif handicap > 0 or (handicap == 0 and other < user):
            return 1.0, 1.0
    return low, high


@helper
def _bound(gains: Array, rates: Array, costs: Array, rewards: Array, floors: Array) -> float:
    users, tones = gains.shape
    bound = weight = lost = 0.0
    for user in range(users):
        if not is_usual_price(rewards[user]):
            return np.nan
        bound += rewards[user] * rates[user] * LN2
        weight += rewards[user] * tones
    terms = bound
    for tone in range(tones):
        for user in range(users):
            floors[user] = costs[user] / gains[user, tone]
        for user in range(users):
            if floors[user] < rewards[user]:
                low, high = _layers_won(user, floors, rewards)
                if high > low:
                    growth = (high - low) / low
                    benefit = rewards[user] * np.log1p(growth)
                    bound, lost = add(bound, lost, floors[user] * growth / high - benefit)
                    terms += benefit
    return bound if keeps_digits(bound, terms / 2, weight) else np.nan


@compiled
def judge_rows(
    start: int,
    stop: int,
    gains: Tensor,
    rates: Matrix,
    costs: Matrix,
    is_broadcast: Indices,
    power: Tensor,
    prices: Matrix,
    out: OutMatrix,
) -> None:
    """Writes the violations, what the missing bits would cost in `out[2]`, and the bounds."""
    users = power.shape[1]
    ranking, scratch = np.empty(users, np.int64), np.empty((3, users))
    for row in range(start, stop):
        g, needs, own_costs = row_of(gains, row), row_of(rates, row), row_of(costs, row)
        if not _carried(g, own_costs, row_of(is_broadcast, row) > 0, power[row], ranking, scratch):
            continue
        violation, owed, rewards = 0.0, 0.0, row_of(prices, row)
        for user in range(users):
            missing = needs[user] - scratch[0, user] / LN2
            if missing > 0:
                violation = max(violation, missing / needs[user])
                owed += rewards[user] * max(missing - 4 * EPSILON * needs[user], 0.0) * LN2
        if violation <= MOST_OWN_EXCESS:
            out[0, row], out[2, row] = violation, owed
            out[3, row] = _bound(g, needs, own_costs, rewards, scratch[2])
