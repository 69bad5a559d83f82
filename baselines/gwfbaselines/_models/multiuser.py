"""In per-tone rates the problem is convex. With a tone's floors cost/gain in rising order, and S_j
the rate of ranks j and later, the tone costs sum_j (floor_j - floor_(j-1)) (exp S_j - 1).
"""

import cvxpy as cp
import numpy as np
from scipy import sparse

from gwfbaselines._models.rates import FAINT
from gwfbaselines._session import Session
from gwfbench import Allocation, MultiUser
from gwfbench._solver_math.channels import LN2
from gwfbench._solver_math.multiuser import power_for, ranking_of


def solve(problem: MultiUser, session: Session) -> Allocation:
    needs = problem.rates * LN2
    if not needs.any():
        return Allocation(np.zeros(problem.gains.shape))
    # One variable for each useful pair of a tone and a rank, tone after tone.
    ranked = np.take_along_axis(problem.gains / problem.costs[:, None], ranking_of(problem), axis=0)
    tones, ranks = np.nonzero(((ranked > 0) & (needs[ranking_of(problem)] > 0)).T)
    users, floors = ranking_of(problem)[ranks, tones], 1 / ranked[ranks, tones]
    same_tone = np.diff(tones) == 0
    leads = np.append(True, ~same_tone)
    steps = np.where(leads, floors, floors - np.roll(floors, 1))

    typical = needs.sum() / leads.sum()
    unit = min(typical, 1.0)
    later = cp.Variable(tones.size)
    own = sparse.diags_array([np.ones(tones.size), -1.0 * same_tone], offsets=[0, 1]) @ later
    owners = sparse.csr_array((1 / needs[users], (users, np.arange(tones.size))))
    carried = owners[np.unique(users)] @ own * (unit * problem.size) == problem.size

    scale = np.exp(np.log(floors[leads]).mean()) * np.expm1(typical)
    if needs.sum() < FAINT:
        weights = steps * unit / scale
        cost = weights @ later + cp.sum_squares(cp.multiply(np.sqrt(weights * unit / 2), later))
    else:
        paid = np.flatnonzero(steps > 0)
        weights = steps[paid] / scale
        # Dividing each exponential by its likely value keeps the cones' entries near 1.
        likely = np.clip(
            typical - np.log(floors[paid] / np.exp(np.log(floors[leads]).mean())), 0, None
        )
        cost = (weights * np.exp(likely)) @ cp.exp(unit * later[paid] - likely) - weights.sum()
    session.solve(cp.Problem(cp.Minimize(cost), [own >= 0, carried]), precise=typical < 2)

    nats = np.zeros(problem.gains.shape)
    nats[users, tones] = np.maximum(own.value, 0.0)
    totals = nats.sum(axis=1)
    nats *= np.divide(needs, totals, out=np.zeros_like(needs), where=totals > 0)[:, None]
    return Allocation(power_for(problem, nats))
