"""Minimum-variance beamformer. R is a covariance, so it is Hermitian and positive definite."""

import cvxpy as cp
import numpy as np


def sample(rng, size):
    n = min(size, 8)
    X = rng.normal(size=(n, 2 * n)) + 1j * rng.normal(size=(n, 2 * n))
    return {
        "R": X @ X.conj().T / n + 0.1 * np.eye(n),
        "a": np.exp(1j * rng.uniform(0, 3) * np.arange(n)),
    }


def model(R, a):
    w = cp.Variable(len(a), complex=True)
    L = np.linalg.cholesky(R)
    return cp.Problem(cp.Minimize(cp.sum_squares(L.conj().T @ w)), [a.conj() @ w == 1])


def right(R, a):
    w = np.linalg.solve(R, a)
    return w / (a.conj() @ w)


def wrong(R, a):  # diagonal loading left in
    return right(R + 0.05 * np.eye(len(a)), a)
