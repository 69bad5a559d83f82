"""No channel gains from more than `cap` nats. `wrong` forgets the 1 in the logarithm."""

import cvxpy as cp
import numpy as np

import gwfsolvers


def sample(rng, size):
    return {"gains": rng.exponential(10, size), "cap": rng.uniform(1.5, 3), "budget": size}


def model(gains, cap, budget):
    power = cp.Variable(len(gains), nonneg=True)
    useful = cp.minimum(cp.log1p(cp.multiply(gains, power)), cap)
    return cp.Problem(cp.Maximize(cp.sum(useful)), [cp.sum(power) <= budget])


def solve(gains, cap, budget):
    return gwfsolvers.waterfill(gains, budget, peaks=np.expm1(cap) / gains)


def wrong(gains, cap, budget):
    return gwfsolvers.waterfill(gains, budget, peaks=np.exp(cap) / gains)
