"""The inner step of a bisection for max-min SINR: is this target reachable?"""

import cvxpy as cp
import numpy as np


def sample(rng, size):
    n = min(size, 6)
    return {"direct": rng.uniform(0.5, 1, n), "leak": rng.uniform(0.01, 0.05, n), "target": 1.0}


def model(direct, leak, target):
    p = cp.Variable(len(direct), nonneg=True)
    return cp.Problem(cp.Minimize(0), [cp.multiply(direct, p) >= target * (0.1 + leak @ p), p <= 1])


def right(direct, leak, target):
    return target / direct * 0.1 / (1 - target * np.sum(leak / direct))


def wrong(direct, leak, target):  # forgets the interference
    return target / direct * 0.1
