"""Harvest, then transmit: one charging time and a slot for each user. Both are the answer."""

import cvxpy as cp
import numpy as np
from scipy.optimize import brentq


def sample(rng, size):
    return {"gamma": rng.exponential(10, size)}


def model(gamma):
    tau0 = cp.Variable(nonneg=True)
    tau = cp.Variable(len(gamma), nonneg=True)
    rate = -cp.rel_entr(tau, tau + gamma * tau0)
    return cp.Problem(cp.Maximize(cp.sum(rate)), [tau0 + cp.sum(tau) <= 1])


def right(gamma):
    A = gamma.sum()
    z = brentq(lambda z: z * np.log(z) - z + 1 - A, 1, A + 10, xtol=1e-14)
    return (z - 1) / (A + z - 1), gamma / (A + z - 1)


def wrong(gamma):  # the right slots, but a charging time that overruns the frame
    tau0, tau = right(gamma)
    return 1.1 * tau0, tau
