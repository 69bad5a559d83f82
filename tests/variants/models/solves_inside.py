"""The model is a function that solves and returns the results, as in cvxpy's examples."""

import cvxpy as cp
import numpy as np


def sample(rng, size):
    return {"noise": rng.uniform(0.1, 2, size), "total": 1.0}


def model(noise, total):
    p = cp.Variable(len(noise), nonneg=True)
    prob = cp.Problem(cp.Maximize(cp.sum(cp.log(noise + p))), [cp.sum(p) == total])
    prob.solve()
    return prob.value, p.value


def right(noise, total):
    levels = (total + np.sort(noise).cumsum()) / np.arange(1, len(noise) + 1)
    return np.maximum(levels.min() - noise, 0)


def wrong(noise, total):
    p = np.maximum((total + noise.sum()) / len(noise) - noise, 0)
    return p * total / p.sum()
