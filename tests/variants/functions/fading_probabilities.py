"""Ergodic capacity over fading states. `prob` always sums to 1, and the algorithm uses that."""

import cvxpy as cp
import numpy as np


def sample(rng, size):
    return {"snr": rng.exponential(10, size), "prob": rng.dirichlet(np.ones(size))}


def model(snr, prob):
    p = cp.Variable(len(snr), nonneg=True)
    return cp.Problem(cp.Maximize(prob @ cp.log1p(cp.multiply(snr, p))), [prob @ p <= 1])


def right(snr, prob):
    on, mass = np.ones(len(snr), bool), 1.0  # all states are on at first: probability 1
    while True:
        level = (1 + np.sum(prob[on] / snr[on])) / mass
        off = on & (1 / snr > level)
        if not off.any():
            return np.where(on, level - 1 / snr, 0)
        on, mass = on & ~off, mass - prob[off].sum()


def wrong(snr, prob):  # never switches a state off before it finds the level
    return np.maximum(1 + np.sum(prob / snr) - 1 / snr, 0)
