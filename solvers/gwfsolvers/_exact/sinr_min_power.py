"""The least power meets every target exactly, so it solves one linear system."""

import numpy as np

from gwfbench import Allocation, Infeasible, SinrMinPower, SolverFailed
from gwfbench._kit import Array, Batch, Matrix, OutVector, Vector, kernel, on_all_cores
from gwfbench._solver_math.links import direct_gains, interference_gains
from gwfsolvers._arithmetic import EPSILON
from gwfsolvers._exact.targets import factorise, runaway_powers, substitute

_MOST_NAMED = 8


@kernel
def _meet_targets(
    cross: Matrix, direct: Vector, targets: Vector, power: OutVector, below: OutVector
) -> bool:
    """`below` gets powers that miss each target by more than rounding, as a proof for the judge.

    If no powers are enough, it returns False, and `below` misses them even without noise.
    """
    size = direct.size
    coupling, factors = np.empty((size, size), cross.dtype), np.empty((size, size), cross.dtype)
    for link in range(size):
        power[link] = targets[link] / direct[link] if targets[link] > 0 else 0.0
        for other in range(size):
            coupling[link, other] = cross[link, other] * power[link] if targets[other] > 0 else 0.0
    feasible = factorise(coupling, 1.0, factors)
    if feasible < size:
        runaway_powers(factors, feasible, below)
        return False
    substitute(factors, power)
    for link in range(size):
        below[link] = power[link] * (2 * (size + 8) * EPSILON)
    substitute(factors, below)
    for link in range(size):
        below[link] = max(power[link] - below[link], 0.0)
    return True


def _proved(message: str, proof: Array) -> Infeasible:
    error = Infeasible(message)
    error.proof = proof  # type: ignore[attr-defined]
    return error


def _beyond_any_power(problem: SinrMinPower, proof: Array) -> Infeasible:
    links = np.flatnonzero(proof).tolist()
    if len(links) == 1:
        ceiling = problem.gains[links[0], links[0]] / problem.self_gains[links[0]]
        return _proved(
            f"link {links[0]} needs an SINR of {problem.targets[links[0]]:.12g}, but its "
            f"self-interference keeps its SINR below {ceiling:.12g} at any power",
            proof,
        )
    block = np.ix_(links, links)
    floors = problem.targets[links] / direct_gains(problem)[links]
    radius = np.abs(np.linalg.eigvals(interference_gains(problem)[block] * floors[:, None])).max()
    named = f"links {', '.join(map(str, links[:-1]))} and {links[-1]}"
    if len(links) > _MOST_NAMED:
        named = f"{len(links)} of the first {links[-1] + 1} links"
    return _proved(
        f"{named} cannot all meet their targets at any power, because they interfere too much. "
        "Their matrix targets[k] * gains[k, j] / gains[k, k], with the self-interference on its "
        f"diagonal, has a spectral radius of {radius:.6g}, which must be below 1",
        proof,
    )


def solve(problem: SinrMinPower) -> Allocation:
    power, below = np.empty((2, problem.size))
    cross, direct = interference_gains(problem), direct_gains(problem)
    is_feasible = _meet_targets(cross, direct, problem.targets, power, below)
    if not np.isfinite(below).all():
        raise SolverFailed("the powers that these targets need are too large for float64")
    if not is_feasible:
        raise _beyond_any_power(problem, below)
    if (is_over := below > problem.peaks).any():
        link = is_over.argmax()
        raise _proved(
            f"the targets cannot all be met unless link {link} sends a power of at least "
            f"{power[link]:.12g}, but its peak is {problem.peaks[link]:.12g}",
            below,
        )
    return Allocation(np.minimum(power, problem.peaks), multipliers={"proof": below})


def solve_batch(batch: Batch) -> Allocation | None:
    return on_all_cores(batch, solve)
