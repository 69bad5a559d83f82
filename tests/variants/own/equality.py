"""The nearest point of a simplex, with no gain or budget. `wrong` shifts twice, and no more."""

import cvxpy as cp
import numpy as np


def sample(rng, size):
    return {"target": rng.normal(0, 1, size), "mass": rng.uniform(0.5, 2)}


def model(target, mass):
    x = cp.Variable(len(target))
    return cp.Problem(cp.Minimize(cp.sum_squares(x - target)), [cp.sum(x) == mass, x >= 0])


def solve(target, mass):
    shifts = (np.sort(target)[::-1].cumsum() - mass) / np.arange(1, len(target) + 1)
    return np.maximum(target - shifts.max(), 0)


def wrong(target, mass):
    kept = target > (target.sum() - mass) / len(target)
    return np.maximum(target - (target[kept].sum() - mass) / kept.sum(), 0)
