"""Multi-user OFDM. Both paths stop on the duality gap, never on a count of steps alone."""

import numpy as np

from gwfbench import Allocation, MultiUser, SolverFailed
from gwfbench._kit import (
    Array,
    Batch,
    Matrix,
    OutMatrix,
    OutTensor,
    OutVector,
    Tensor,
    kernel,
    quick_allocation,
    split,
)
from gwfbench._solver_math.multiuser import power_by_rank, power_for
from gwfsolvers._arithmetic import LN2
from gwfsolvers._exact.tones import rank_users, ranked_users
from gwfsolvers._exact.tones_interior import interior
from gwfsolvers._exact.tones_newton import CLOSED_GAP, climb_dual, newton
from gwfsolvers._kernels.vector import row_of

_NEWTON_STEPS, _INTERIOR_STEPS = 60, 300
_PROMISED_GAP = 1e-9


def solve(problem: MultiUser, start: Array | None = None) -> Allocation:
    """`start` holds the multipliers of a similar problem."""
    needs = problem.rates * LN2
    if not needs.any():
        return Allocation(np.zeros(problem.gains.shape), iterations=0)
    floors, owners, live = rank_users(problem.gains, problem.costs, needs)
    tones = (floors, owners, live, needs)
    rewards = np.zeros(needs.size) if start is None else np.where(needs > 0, start, 0.0)
    rates, trace = np.zeros(floors.shape), np.zeros(_NEWTON_STEPS + _INTERIOR_STEPS)
    gap, steps = newton(*tones, start is not None, rewards, rates, trace[:_NEWTON_STEPS])
    if not gap <= CLOSED_GAP:
        gap, more = interior(*tones, rewards, rates, trace[steps:])
        steps += more
    nats = np.empty(problem.gains.shape)
    np.put_along_axis(nats, owners.T, rates.T, axis=0)
    power = power_for(problem, nats)
    if not (np.isfinite(gap) and np.isfinite(power).all()):
        raise SolverFailed("these rates need more power than float64 can hold")
    return Allocation(
        power,
        iterations=steps,
        converged=bool(gap <= _PROMISED_GAP),
        message=f"relative duality gap {abs(gap):.1e}",
        trace=trace[:steps],
        multipliers={"rates": rewards},
    )


@kernel
def _newton_rows(
    start: int,
    stop: int,
    gains: Tensor,
    costs: Matrix,
    needs: Matrix,
    ranking: OutTensor,
    nats: OutTensor,
    rewards: OutMatrix,
    step_counts: OutVector,
) -> None:
    """`ranking` and `nats` are ranks x entries x tones. An entry that stalls gets NaN nats."""
    users, _, tones = nats.shape
    rates, trace = np.empty((tones, users)), np.empty(_NEWTON_STEPS)
    for row in range(start, stop):
        own = row_of(needs, row)
        floors, owners, live = ranked_users(row_of(gains, row), row_of(costs, row), own)
        gap, step_counts[row] = climb_dual(
            floors, owners, live, own, False, rewards[row], rates, trace
        )
        for rank in range(users):
            for tone in range(tones):
                ranking[rank, row, tone] = owners[tone, rank]
                nats[rank, row, tone] = rates[tone, rank] if gap <= CLOSED_GAP else np.nan


def solve_batch(batch: Batch) -> Allocation:
    gains, costs, rates, links = map(batch._rows, ("gains", "costs", "rates", "link"))
    count, (users, tones) = len(batch), gains.shape[1:]
    ranking, nats = np.empty((2, users, count, tones))
    rewards, steps = np.zeros((count, users)), np.zeros(count)
    arguments = gains, costs, rates * LN2, ranking, nats, rewards, steps
    split(_newton_rows, count, 64 * nats.size, *arguments)
    ranked = np.arange(count)[:, None], ranking.astype(np.intp), np.arange(tones)
    power = np.empty((count, users, tones))
    ranked_gains = np.broadcast_to(gains, power.shape)[ranked]
    by_link = {link: power_by_rank(ranked_gains, nats, link) for link in set(links.tolist())}
    if len(by_link) == 1:
        power[ranked] = by_link[links[0]]
    else:
        power[ranked] = np.where((links == "bc")[:, None], by_link["bc"], by_link["mac"])
    failed = np.isnan(nats[0, :, 0]) | ~np.isfinite(power).all(axis=(1, 2))
    power[failed] = rewards[failed] = np.nan
    multipliers = {"rates": rewards}
    return quick_allocation(power=power, iterations=steps.astype(np.int64), multipliers=multipliers)
