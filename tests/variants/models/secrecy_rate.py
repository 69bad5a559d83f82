"""Secrecy rate over parallel channels. It is concave since h > e, but not by cvxpy's rules."""

import cvxpy as cp
import numpy as np


def sample(rng, size):
    e = rng.exponential(1, size)
    return {"h": e * rng.uniform(1.5, 5, size), "e": e, "budget": float(size)}


def model(h, e, budget):
    p = cp.Variable(len(h), nonneg=True)
    rate = cp.log1p(cp.multiply(h, p)) - cp.log1p(cp.multiply(e, p))
    return cp.Problem(cp.Maximize(cp.sum(rate)), [cp.sum(p) <= budget])


def right(h, e, budget):
    low, high = 1e-14, (h - e).max()
    for _ in range(200):
        price = np.sqrt(low * high)
        c = np.maximum((h - e) / price - 1, 0)
        p = 2 * c / (h + e + np.sqrt((h + e) ** 2 + 4 * h * e * c))
        low, high = (price, high) if p.sum() > budget else (low, price)
    return p


def wrong(h, e, budget):  # water-filling on the difference of the gains
    floors = 1 / (h - e)
    levels = (budget + np.sort(floors).cumsum()) / np.arange(1, len(h) + 1)
    return np.maximum(levels.min() - floors, 0)
