"""Water-filling as people write it. The first four are right, and the others subtly wrong."""

import numpy as np


def _pour(floors, total):
    if not np.isfinite(floors).any():
        return np.zeros(len(floors)), 0.0
    depths = floors - floors.min()
    level = ((total + np.sort(depths).cumsum()) / np.arange(1, len(floors) + 1)).min()
    return np.maximum(level - depths, 0), level + floors.min()


def sorts_in_place(gains, budget):
    power, level = _pour(1 / gains, budget)
    gains.sort()
    return power, level


def budget_first(Ptot, noise):
    print("pouring", Ptot)
    return list(_pour(noise, Ptot)[0])


def amplitudes(h, snr, N0, nt):
    """Singular values in, and a column of amplitudes out. `snr` is for each antenna."""
    power, level = _pour(N0 / h**2, snr * nt)
    return level, np.sqrt(power)[:, None]


def least_power(R, cnr):
    logs = np.log2(cnr.max() / cnr)
    top = ((R + np.sort(logs).cumsum()) / np.arange(1, len(cnr) + 1)).min()
    return np.where(logs < top, np.expm1((top - logs) * np.log(2)) / cnr, 0) if R else 0 * cnr


def sorted_output(g, P):
    return _pour(np.sort(1 / g), P)[0]


def one_pass(alpha, total_power):
    wet = alpha < (total_power + alpha.sum()) / len(alpha)
    level = (total_power + alpha[wet].sum()) / wet.sum()
    return {"level": level, "x": np.maximum(level - alpha, 0)}


def absolute_tolerance(cnr, P, tol=1e-4):
    low, high = 0.0, P + 1 / cnr.max()
    for _ in range(200):
        level = (low + high) / 2
        if abs(spare := P - np.maximum(level - 1 / cnr, 0).sum()) < tol:
            break
        low, high = (level, high) if spare > 0 else (low, level)
    return np.maximum(level - 1 / cnr, 0)


def merges_ties(gains, budget=1.0):
    distinct, places = np.unique(gains, return_inverse=True)
    return _pour(1 / distinct, budget)[0][places]
