"""One covariance for a matrix with `size` receivers. `wrong` transposes without conjugating."""

import cvxpy as cp
import numpy as np

import gwfsolvers


def sample(rng, size):
    return {
        "H": rng.normal(size=(size, 2)) + 1j * rng.normal(size=(size, 2)),
        "P": rng.uniform(0.1, 2),
    }


def model(H, P):
    Q, root = cp.Variable((2, 2), hermitian=True), np.linalg.qr(H, mode="r")
    nats = cp.log_det(np.eye(len(root)) + root @ Q @ root.conj().T)
    return cp.Problem(cp.Maximize(nats), [Q >> 0, cp.real(cp.trace(Q)) <= P])


def solve(H, P):
    return gwfsolvers.mimo_waterfill(H[None], P)[0]


def wrong(H, P):
    return solve(H, P).T
