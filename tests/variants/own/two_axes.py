"""Each user has its own budget over the tones. `wrong` deals the budgets out in rising order."""

import cvxpy as cp
import numpy as np

import gwfsolvers


def sample(rng, size):
    users = rng.integers(1, 4)
    gains = rng.exponential(1, (users, size))
    return {"gains": gains, "budgets": size * rng.uniform(0.99, 1, users)}


def model(gains, budgets):
    power = cp.Variable(gains.shape, nonneg=True)
    rate = cp.sum(cp.log(1 + cp.multiply(gains, power)))
    return cp.Problem(cp.Maximize(rate), [cp.sum(power, axis=1) <= budgets])


def solve(problem):
    return gwfsolvers.waterfill(problem.gains, problem.budgets)


def wrong(gains, budgets):
    return gwfsolvers.waterfill(gains, np.sort(budgets))
