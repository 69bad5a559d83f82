"""Most SNR for one user under a Cramer-Rao limit, tr(S^-1) <= D, with a Schur complement."""

import cvxpy as cp
import numpy as np


def sample(rng, size):
    return {"h": rng.normal(size=4) + 1j * rng.normal(size=4), "P": 1.0, "D": 64.0}


def model(h, P, D):
    n = len(h)
    power = cp.Variable((n, n), hermitian=True)
    T = cp.Variable((n, n), hermitian=True)
    limits = [cp.bmat([[power, np.eye(n)], [np.eye(n), T]]) >> 0, cp.real(cp.trace(T)) <= D]
    return cp.Problem(
        cp.Maximize(cp.real(h.conj() @ power @ h)), [*limits, cp.real(cp.trace(power)) <= P]
    )


def right(h, P, D):  # one strong beam along h, and the least equal power on the rest
    m = len(h) - 1
    rest = np.roots([D * m, 1 - m * m - D * P, m * P]).min()
    beam = np.outer(h, h.conj()) / np.vdot(h, h).real
    return (P - m * rest) * beam + rest * (np.eye(m + 1) - beam)


def wrong(h, P, D):
    return right(h, P, 0.99 * D)
