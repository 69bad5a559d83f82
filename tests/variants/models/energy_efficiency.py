"""Bits per joule, a concave function over an affine one: cvxpy solves it with qcp=True."""

import cvxpy as cp
import numpy as np


def sample(rng, size):
    return {"g": rng.exponential(10, size), "circuit": 1.0}


def model(g, circuit):
    p = cp.Variable(len(g), nonneg=True)
    return cp.Problem(cp.Maximize(cp.sum(cp.log1p(cp.multiply(g, p))) / (circuit + cp.sum(p))))


def right(g, circuit, rounds=50):  # Dinkelbach
    p = np.ones(len(g))
    for _ in range(rounds):
        p = np.maximum((circuit + p.sum()) / np.log1p(g * p).sum() - 1 / g, 0)
    return p


def wrong(g, circuit):
    return right(g, circuit, rounds=2)
