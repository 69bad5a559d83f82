"""Iterative water-filling for the sum rate. Its matrix algebra is LAPACK's, through NumPy."""

from collections.abc import Callable

import numpy as np

from gwfbench import Allocation, SumRate, Unsupported
from gwfbench._kit import Array, declare
from gwfbench._solver_math.channels import LN2, root_of
from gwfbench._solver_math.sum_rate import from_uplink, uplink_of
from gwfsolvers._arrays import waterfill

_UNCOUNTED = "its arithmetic runs inside a compiled library"
# The papers give no rule for stopping.
_MOST_SWEEPS, _LEAST_RISE = 2000, 1e-11


def _received(channels: Array, covariances: Array) -> Array:
    return channels @ covariances @ channels.conj().mT


def _pour_against(others: Array, channels: Array, budget: float) -> Array:
    """Single-user water-filling, with what the others send taken as noise."""
    noise = others + np.eye(others.shape[-1])
    gains, modes = np.linalg.eigh(channels.conj().mT @ np.linalg.solve(noise, channels))
    power = waterfill(np.maximum(gains, 0.0).ravel(), budget).reshape(gains.shape)
    return (modes * power[..., None, :]) @ modes.conj().mT


def _iterate(problem: SumRate, start: Array, sweep: Callable[[Array], Array]) -> Allocation:
    uplink, covariances, trace = uplink_of(problem), start, [0.0]
    for _ in range(_MOST_SWEEPS):
        covariances = sweep(covariances)
        snr = np.linalg.eigvalsh(_received(uplink, covariances).sum(axis=0))
        trace.append(float(np.log1p(np.maximum(snr, 0.0)).sum()) / LN2)
        if converged := trace[-1] - trace[-2] <= _LEAST_RISE * trace[-1]:
            break
    account = {"iterations": len(trace) - 1, "converged": converged, "trace": np.array(trace[1:])}
    return from_uplink(problem, root_of(covariances), **account)


def _silence(problem: SumRate) -> Array:
    users, tones, _, antennas = uplink_of(problem).shape
    return np.zeros((users, tones, antennas, antennas), complex)


@declare("sum_rate", "mimo,budgets", counting=_UNCOUNTED)
def iwf(problem: SumRate) -> Allocation:
    """Yu, Rhee, Boyd and Cioffi (2004), Algorithm 1: each user in turn pours against the others."""
    if problem.budgets is None:
        raise Unsupported("iwf needs a budget for each user: use sum-power-iwf for a total")
    uplink = uplink_of(problem)

    def sweep(covariances: Array) -> Array:
        heard = _received(uplink, covariances)
        for user, budget in enumerate(problem.budgets):
            heard[user] = 0
            covariances[user] = _pour_against(heard.sum(axis=0), uplink[user], float(budget))
            heard[user] = _received(uplink[user], covariances[user])
        return covariances

    return _iterate(problem, _silence(problem), sweep)


@declare("sum_rate", "mimo,bc", counting=_UNCOUNTED)
def sum_power_iwf(problem: SumRate) -> Allocation:
    """Jindal and others (2005), Algorithm 2: all pour at once, and move 1/users of the way.

    It starts from equal power.
    """
    uplink, start = uplink_of(problem), _silence(problem)
    start += np.eye(start.shape[2]) * problem.budget / np.prod(start.shape[:3])
    others = 1 - np.eye(len(uplink))

    def sweep(covariances: Array) -> Array:
        heard = np.tensordot(others, _received(uplink, covariances), 1)
        poured = _pour_against(heard, uplink, problem.budget)
        return covariances + (poured - covariances) / len(uplink)

    return _iterate(problem, start, sweep)
