"""Least power for an SINR target, as a geometric program: cvxpy solves it with gp=True."""

import cvxpy as cp
import numpy as np


def sample(rng, size):
    n = min(size, 6)
    return {"direct": rng.uniform(0.5, 1, n), "leak": rng.uniform(0.01, 0.05, n), "target": 1.0}


def model(direct, leak, target):
    p = cp.Variable(len(direct), pos=True)
    return cp.Problem(
        cp.Minimize(cp.sum(p)), [(0.1 + leak @ p) / cp.multiply(direct, p) <= 1 / target]
    )


def right(direct, leak, target):
    return target / direct * 0.1 / (1 - target * np.sum(leak / direct))


def wrong(direct, leak, target):  # two rounds of the fixed point only
    p = target / direct * 0.1
    return target / direct * (0.1 + leak @ p)
