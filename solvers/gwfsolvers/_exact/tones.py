"""The multi-user problem in per-tone rates, in nats.

Arrays are tones x ranks. On a tone, rank 0 has the lowest floor cost/gain, and is decoded first.
With S_j the rate of ranks j and later, the tone costs sum_j (floor_j - floor_(j-1)) (exp S_j - 1).
Only the first live[tone] ranks can carry rate.
"""

import numpy as np

from gwfbench._kit import Array, Matrix, Vector, helper, kernel
from gwfsolvers._pour import pour
from gwfsolvers._sorting import ascending_order


@helper
def ranked_users(gains: Matrix, costs: Vector, needs: Vector) -> tuple[Array, Array, Array]:
    """The floors, the user at each rank, and the count of live ranks."""
    users, tones = gains.shape
    floors, owners = np.empty((tones, users), gains.dtype), np.empty((tones, users), np.int64)
    live = np.zeros(tones, np.int64)
    keys = np.empty(users, gains.dtype)
    for tone in range(tones):
        for user in range(users):
            keys[user] = -gains[user, tone] / costs[user] if needs[user] > 0 else 0.0
        order = ascending_order(keys)
        for rank in range(users):
            owners[tone, rank] = order[rank]
            floors[tone, rank] = 1 / abs(keys[order[rank]])
            live[tone] += floors[tone, rank] < np.inf
    return floors, owners, live


rank_users = kernel(ranked_users)


@helper
def dual_value(
    floors: Array,
    owners: Array,
    live: Array,
    needs: Array,
    rewards: Array,
    rates: Array,
    curvature: Array,
) -> float:
    """The dual function at `rewards`, with the rates that attain it and their Jacobian.

    On each tone, the users with rate are the corners of the upper hull of the points
    (floor, reward), while its slope is above 1. That slope is exp S.
    """
    users = needs.size
    value = 0.0
    for user in range(users):
        value += rewards[user] * needs[user]
        for other in range(users):
            curvature[user, other] = 0.0
    corners = np.empty(users, np.int64)
    xs, ys = np.zeros(users + 1, floors.dtype), np.zeros(users + 1, floors.dtype)
    for tone in range(live.size):
        count = 0
        for rank in range(users):
            rates[tone, rank] = 0.0
        for rank in range(live[tone]):
            x, y = floors[tone, rank], rewards[owners[tone, rank]]
            if y - ys[count] > x - xs[count]:
                while count and (y - ys[count]) * (xs[count] - xs[count - 1]) >= (
                    ys[count] - ys[count - 1]
                ) * (x - xs[count]):
                    count -= 1
                corners[count] = rank
                count += 1
                xs[count], ys[count] = x, y
        later = 0.0
        for corner in range(count - 1, -1, -1):
            run, rise = xs[corner + 1] - xs[corner], ys[corner + 1] - ys[corner]
            total = np.log1p((rise - run) / run)
            rates[tone, corners[corner]] = max(total - later, 0.0)
            later = total
            value += (rise - run) - rise * total
            user, bend = owners[tone, corners[corner]], 1 / rise
            curvature[user, user] += bend
            if corner:
                other = owners[tone, corners[corner - 1]]
                curvature[other, other] += bend
                curvature[user, other] -= bend
                curvature[other, user] -= bend
    return value


@helper
def user_totals(owners: Array, live: Array, rates: Array, out: Array) -> None:
    for user in range(out.size):
        out[user] = 0.0
    for tone in range(live.size):
        for rank in range(live[tone]):
            out[owners[tone, rank]] += rates[tone, rank]


@helper
def feasible_cost(floors: Array, owners: Array, live: Array, needs: Array, rates: Array) -> float:
    """Scale each user's rates to its need, in place, and return what they cost."""
    carried = np.empty(needs.size, floors.dtype)
    user_totals(owners, live, rates, carried)
    for user in range(needs.size):
        if needs[user] > 0 and not carried[user] > 0:
            return np.inf
    cost = 0.0
    for tone in range(live.size):
        received = 1.0
        for rank in range(live[tone] - 1, -1, -1):
            if rates[tone, rank] > 0:
                user = owners[tone, rank]
                rates[tone, rank] *= needs[user] / carried[user]
                own = received * np.expm1(rates[tone, rank])
                cost += floors[tone, rank] * own
                received += own
    return cost


@helper
def pour_each_user(
    floors: Array, owners: Array, live: Array, needs: Array, rates: Array, rewards: Array
) -> None:
    """Give each user in turn its cheapest rates, with the others' fixed. The cost never rises."""
    tones = live.size
    depth, poured = np.empty(tones, floors.dtype), np.empty(tones, floors.dtype)
    ranks = np.empty(tones, np.int64)
    for user in range(needs.size):
        if needs[user] == 0:
            continue
        for tone in range(tones):
            ranks[tone] = -1
            others = marginal = 0.0
            for rank in range(live[tone] - 1, -1, -1):
                if owners[tone, rank] == user:
                    ranks[tone] = rank
                else:
                    others += rates[tone, rank]
                if ranks[tone] >= 0:
                    step = floors[tone, rank] - (floors[tone, rank - 1] if rank else 0.0)
                    marginal += step * np.exp(others)
            depth[tone] = np.log(marginal) if ranks[tone] >= 0 else np.inf
        rewards[user] = np.exp(pour(depth, None, None, needs[user], poured))
        for tone in range(tones):
            if ranks[tone] >= 0:
                rates[tone, ranks[tone]] = poured[tone]


@helper
def solve_in_place(matrix: Array, vector: Array) -> None:
    """Solve a positive semidefinite system. A direction without curvature gets no step."""
    size = vector.size
    for pivot in range(size):
        if not matrix[pivot, pivot] > 0:
            matrix[pivot, pivot] = np.inf
        for row in range(pivot + 1, size):
            factor = matrix[row, pivot] / matrix[pivot, pivot]
            vector[row] -= factor * vector[pivot]
            for column in range(pivot + 1, size):
                matrix[row, column] -= factor * matrix[pivot, column]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            vector[row] -= matrix[row, column] * vector[column]
        vector[row] /= matrix[row, row]
