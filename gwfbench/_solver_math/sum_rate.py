"""A `sum_rate` problem as an uplink, and the way back from the uplink's answer."""

from typing import Any

import numpy as np

from gwfbench import Allocation, SumRate
from gwfbench._kit import Array, remembered


def matrices_of(problem: SumRate) -> Array:
    """Users x tones x rx x tx, also for scalar gains."""
    return np.sqrt(problem.gains)[..., None, None] if problem.channels is None else problem.channels


@remembered
def uplink_of(problem: SumRate) -> Array:
    """Users x tones x base's antennas x user's. The downlink has the rates of the uplink on H*."""
    return matrices_of(problem).conj().mT if problem.link == "bc" else matrices_of(problem)


@remembered
def priority_of(problem: SumRate) -> Array:
    """The users by falling weight. Among equals, the lower number comes first."""
    return np.argsort(-problem.weights, kind="stable")


def steps_of(weights: Array) -> Array:
    """From falling weights to the weight of each sum rate of the first k users."""
    return weights - np.append(weights[1:], 0.0)


def stacked_factor(*parts: Array) -> Array:
    """The triangular T with T* T = sum X* X. Forming that sum would round its small parts away."""
    leading = np.broadcast_shapes(*(part.shape[:-2] for part in parts))
    rows = [np.broadcast_to(part, leading + part.shape[-2:]) for part in parts]
    return np.asarray(np.linalg.qr(np.concatenate(rows, axis=-2), mode="r"))


def downlink_roots(problem: SumRate, roots: Array) -> Array:
    """From roots of the dual uplink's covariances to those of the downlink with the same rates.

    Vishwanath, Jindal and Goldsmith (2003), section IV-B.
    """
    uplink, priority = uplink_of(problem), priority_of(problem)
    at_base, at_user = (np.eye(length, dtype=complex) for length in uplink.shape[2:])
    heard = [np.broadcast_to(at_base, (problem.size, *at_base.shape))]
    for user in priority[:-1]:
        heard.append(stacked_factor(heard[-1], (uplink[user] @ roots[user]).conj().mT))
    mapped, later = np.zeros((*uplink.shape[:3], roots.shape[3]), complex), 0 * at_base
    for user, base in zip(priority[::-1], heard[::-1]):
        own = stacked_factor(at_user, later @ uplink[user])
        effective = np.linalg.solve(base.conj().mT, uplink[user]) @ np.linalg.inv(own)
        left, _, right = np.linalg.svd(effective, full_matrices=False)
        mapped[user] = np.linalg.solve(base, left @ right @ own @ roots[user])
        later = stacked_factor(later, mapped[user].conj().mT)
    # Both links spend the same power, but at a very high SNR the mapping loses digits.
    spent, allowed = np.vdot(mapped, mapped).real, np.vdot(roots, roots).real
    return mapped * np.sqrt(allowed / spent) if spent > allowed else mapped


def from_uplink(problem: SumRate, roots: Array, **fields: Any) -> Allocation:
    """The answer, from roots of the covariances on `uplink_of`."""
    if problem.link == "bc":
        roots, fields["order"] = downlink_roots(problem, roots), priority_of(problem)
    power = (roots.real**2 + roots.imag**2).sum(axis=(2, 3))
    if problem.channels is not None:
        fields["covariances"] = roots @ roots.conj().mT
    return Allocation._of(power=power, **fields)
