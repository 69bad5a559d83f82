"""The fast multi-user path: Newton's method on the users' multipliers."""

import numpy as np

from gwfbench._kit import (
    Array,
    IndexMatrix,
    Indices,
    Matrix,
    OutMatrix,
    OutVector,
    Vector,
    helper,
    kernel,
)
from gwfsolvers._exact.tones import dual_value, feasible_cost, solve_in_place, user_totals
from gwfsolvers._pour import pour

CLOSED_GAP = 1e-13
# At b bits a tone, the users' rewards differ by about 2^-b, and a step can be that much too long.
_MOST_HALVINGS = 50


@helper
def _first_rewards(floors: Array, live: Array, needs: Array, rewards: Array) -> None:
    """One level for all, as if each tone's best user could carry anybody's bits."""
    depth, poured = np.empty(live.size, floors.dtype), np.empty(live.size, floors.dtype)
    for tone in range(live.size):
        depth[tone] = np.log(floors[tone, 0])
    total = 0.0
    for user in range(needs.size):
        total += needs[user]
    level = np.exp(pour(depth, None, None, total, poured))
    for user in range(needs.size):
        rewards[user] = level if needs[user] > 0 else 0.0


@helper
def _wake(
    user: int, floors: Array, owners: Array, live: Array, rates: Array, rewards: Array
) -> tuple[float, float]:
    """For a user without rate: the reward at which it would get some, and the curvature there."""
    entry, bend = np.inf, 0.0
    for tone in range(live.size):
        for rank in range(live[tone]):
            if owners[tone, rank] == user:
                reward = floor = later = 0.0
                for other in range(live[tone]):
                    if other > rank:
                        later += rates[tone, other]
                    elif rates[tone, other] > 0:
                        reward, floor = rewards[owners[tone, other]], floors[tone, other]
                lead = (floors[tone, rank] - floor) * np.exp(later)
                if reward + lead < entry:
                    entry, bend = reward + lead, 1 / lead if lead > 0 else np.inf
    return entry, bend


@helper
def climb_dual(
    floors: Matrix,
    owners: IndexMatrix,
    live: Indices,
    needs: Vector,
    warm: bool,
    rewards: OutVector,
    rates: OutMatrix,
    trace: OutVector,
) -> tuple[float, int]:
    """Climb the dual function. Returns the relative gap, and the steps written to `trace`."""
    users = needs.size
    if not warm:
        _first_rewards(floors, live, needs, rewards)
    curvature = np.empty((users, users), floors.dtype)
    step, trial = np.empty(users, floors.dtype), np.empty(users, floors.dtype)
    missing = np.empty(users, floors.dtype)
    value = dual_value(floors, owners, live, needs, rewards, rates, curvature)
    length = 1.0
    for iteration in range(trace.size):
        trace[iteration] = value
        user_totals(owners, live, rates, missing)
        close = True
        for user in range(users):
            missing[user] = step[user] = needs[user] - missing[user]
            close &= abs(missing[user]) <= 1e-7 * needs[user]
        if close:
            gap = feasible_cost(floors, owners, live, needs, rates) / value - 1
            if abs(gap) <= CLOSED_GAP:
                return gap, iteration + 1
        for user in range(users):
            if needs[user] > 0 and curvature[user, user] == 0:
                entry, bend = _wake(user, floors, owners, live, rates, rewards)
                curvature[user, user] = 1.0
                step[user] = max(entry - rewards[user], 0.0) + min(needs[user], 1.0) / bend
        solve_in_place(curvature, step)
        length = min(1.0, 4 * length)
        for halvings in range(_MOST_HALVINGS + 1):
            if halvings == _MOST_HALVINGS:
                return np.inf, iteration + 1
            for user in range(users):
                trial[user] = max(rewards[user] + length * step[user], rewards[user] / 8)
            reached = dual_value(floors, owners, live, needs, trial, rates, curvature)
            if reached >= value * (1 - CLOSED_GAP):
                break
            length /= 2
        value = reached
        for user in range(users):
            rewards[user] = trial[user]
    return np.inf, trace.size


newton = kernel(climb_dual)
