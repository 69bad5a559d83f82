"""Least Cramer-Rao bound, tr(S^-1), of a complex transmit covariance under antenna limits."""

import cvxpy as cp
import numpy as np


def sample(rng, size):
    return {"limits": rng.uniform(1, 2, min(size, 4))}


def model(limits):
    S = cp.Variable((len(limits), len(limits)), hermitian=True)
    return cp.Problem(cp.Minimize(cp.tr_inv(S)), [S >> 0, cp.real(cp.diag(S)) <= limits])


def right(limits):
    return np.diag(limits)


def wrong(limits):
    return limits.min() * np.eye(len(limits))
