"""The sure multi-user path: follow the central path in the rates.

The dual function has kinks where users tie on a tone, and Newton's method stalls on them.
The problem in the rates is smooth even then.
"""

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
from gwfsolvers._exact.tones import (
    dual_value,
    feasible_cost,
    pour_each_user,
    solve_in_place,
)
from gwfsolvers._exact.tones_newton import CLOSED_GAP


@helper
def _derivatives(floors: Array, live: Array, rates: Array, bends: Array, slopes: Array) -> None:
    """The cost's second derivatives in S, and its first derivatives in the rates."""
    for tone in range(live.size):
        total = slope = 0.0
        for rank in range(live[tone] - 1, -1, -1):
            total += rates[tone, rank]
            step = floors[tone, rank] - (floors[tone, rank - 1] if rank else 0.0)
            bends[tone, rank] = step * np.exp(total)
        for rank in range(live[tone]):
            slope += bends[tone, rank]
            slopes[tone, rank] = slope


@helper
def _solve_tone(count: int, tail: Array, stiffness: Array, values: Array) -> None:
    """Solve one tone's Newton system in place, in O(users), by eliminating rank after rank."""
    carried = 0.0
    for rank in range(count):
        values[rank] = (values[rank] - carried) / (tail[rank] + stiffness[rank])
        carried += tail[rank] * values[rank]
    later = 0.0
    for rank in range(count - 1, -1, -1):
        values[rank] -= later * tail[rank] / (tail[rank] + stiffness[rank])
        later += values[rank]


@helper
def _newton_step(
    owners: Array,
    live: Array,
    needs: Array,
    rates: Array,
    slacks: Array,
    rewards: Array,
    bends: Array,
    slopes: Array,
    target: float,
    moves: Array,
    reward_moves: Array,
) -> None:
    """The step towards rate x slack = target. Overwrites `bends`."""
    users = needs.size
    system, unit = np.zeros((users, users), rates.dtype), np.empty(users, rates.dtype)
    stiffness = np.empty(rates.shape, rates.dtype)
    for user in range(users):
        reward_moves[user] = needs[user]
    for tone in range(live.size):
        count, tail = live[tone], 0.0
        for rank in range(count):
            stiffness[tone, rank] = slacks[tone, rank] / rates[tone, rank]
            bends[tone, rank] += tail
            own, stiff = bends[tone, rank], stiffness[tone, rank]
            tail = own * (stiff / (own + stiff))
            pull = rewards[owners[tone, rank]] - slopes[tone, rank]
            moves[tone, rank] = pull + target / rates[tone, rank]
        _solve_tone(count, bends[tone], stiffness[tone], moves[tone])
        for rank in range(count):
            reward_moves[owners[tone, rank]] -= rates[tone, rank] + moves[tone, rank]
            for other in range(count):
                unit[other] = 1.0 if other == rank else 0.0
            _solve_tone(count, bends[tone], stiffness[tone], unit)
            for other in range(count):
                system[owners[tone, other], owners[tone, rank]] += unit[other]
    solve_in_place(system, reward_moves)
    for tone in range(live.size):
        for rank in range(live[tone]):
            unit[rank] = reward_moves[owners[tone, rank]]
        _solve_tone(live[tone], bends[tone], stiffness[tone], unit)
        for rank in range(live[tone]):
            moves[tone, rank] += unit[rank]


@helper
def _copy(source: Array, target: Array) -> None:
    for i in range(source.size):
        target.flat[i] = source.flat[i]


@kernel
def interior(
    floors: Matrix,
    owners: IndexMatrix,
    live: Indices,
    needs: Vector,
    best_rewards: OutVector,
    best_rates: OutMatrix,
    trace: OutVector,
) -> tuple[float, int]:
    """Keep the cheapest rates and the highest bound seen. Returns as `newton` does."""
    users, tones = needs.size, live.size
    rates, slacks = np.zeros(floors.shape, floors.dtype), np.zeros(floors.shape, floors.dtype)
    bends, slopes = np.zeros(floors.shape, floors.dtype), np.zeros(floors.shape, floors.dtype)
    moves, spare = np.zeros(floors.shape, floors.dtype), np.zeros(floors.shape, floors.dtype)
    rewards, reward_moves = np.zeros(users, floors.dtype), np.zeros(users, floors.dtype)
    curvature = np.empty((users, users), floors.dtype)
    pairs = 0
    for tone in range(tones):
        for rank in range(live[tone]):
            rates[tone, rank] = 1.0
            pairs += 1
    # Start from one round of pours, pulled a little towards an even spread.
    feasible_cost(floors, owners, live, needs, rates)
    _copy(rates, best_rates)
    pour_each_user(floors, owners, live, needs, best_rates, best_rewards)
    cost = feasible_cost(floors, owners, live, needs, best_rates)
    bound = dual_value(floors, owners, live, needs, best_rewards, spare, curvature)
    if not bound > 0:
        bound = 0.0
    for tone in range(tones):
        for rank in range(live[tone]):
            share = min(0.1, best_rewards[owners[tone, rank]] / floors[tone, rank])
            rates[tone, rank] = best_rates[tone, rank] + share * rates[tone, rank]
    feasible_cost(floors, owners, live, needs, rates)
    _derivatives(floors, live, rates, bends, slopes)
    for tone in range(tones):
        for rank in range(live[tone]):
            slacks[tone, rank] = slopes[tone, rank]
    length, steps = 0.5, 0
    while steps < trace.size and cost - bound > CLOSED_GAP * cost:
        _derivatives(floors, live, rates, bends, slopes)
        products = 0.0
        for tone in range(tones):
            for rank in range(live[tone]):
                products += rates[tone, rank] * slacks[tone, rank]
        if not products > 1e-4 * CLOSED_GAP * cost:
            break
        target = max(0.03, (1 - length) ** 2) * products / pairs
        _newton_step(
            owners, live, needs, rates, slacks, rewards, bends, slopes, target, moves, reward_moves
        )
        # Stay inside the bounds, and within the reach of a linear model of exp.
        crowding = 1.0
        for tone in range(tones):
            total = 0.0
            for rank in range(live[tone] - 1, -1, -1):
                rate, slack, move = rates[tone, rank], slacks[tone, rank], moves[tone, rank]
                spare[tone, rank] = (target - slack * move) / rate - slack
                total += move
                crowding = max(crowding, total, -move / rate / 0.99)
                crowding = max(crowding, -spare[tone, rank] / slack / 0.99)
        length = 1 / crowding
        for user in range(users):
            rewards[user] += length * reward_moves[user]
            reward_moves[user] = max(rewards[user], 0.0)
        for tone in range(tones):
            for rank in range(live[tone]):
                rates[tone, rank] += length * moves[tone, rank]
                slacks[tone, rank] += length * spare[tone, rank]
        value = dual_value(floors, owners, live, needs, reward_moves, spare, curvature)
        if value > bound:
            bound = value
            _copy(reward_moves, best_rewards)
        _copy(rates, spare)
        reached = feasible_cost(floors, owners, live, needs, spare)
        if reached < cost:
            cost = reached
            _copy(spare, best_rates)
        trace[steps] = bound
        steps += 1
    if steps:
        # The central path never reaches zero. A last round of pours empties the unused tones.
        pour_each_user(floors, owners, live, needs, best_rates, rewards)
        cost = feasible_cost(floors, owners, live, needs, best_rates)
    return 1 - bound / cost, steps
