"""The least cost of a rate, in picowatts. `wrong` forgets the costs when it sets the level."""

import cvxpy as cp
import numpy as np

import gwfsolvers


def sample(rng, size):
    gains = rng.exponential(1e12, size)
    return {"gains": gains, "costs": rng.uniform(1, 1.2, size), "bits": size * rng.uniform(0.5, 2)}


def model(gains, costs, bits):
    p = cp.Variable(len(gains), nonneg=True)
    carried = cp.sum(cp.log1p(cp.multiply(gains, p))) / np.log(2)
    return cp.Problem(cp.Minimize(costs @ p), [carried >= bits])


def solve(gains, costs, bits):
    return gwfsolvers.min_power(gains / costs, bits) / costs


def wrong(gains, bits):
    return gwfsolvers.min_power(gains, bits)
