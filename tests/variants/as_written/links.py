"""Power control for interfering links, as researchers write it. Those named `wrong_` have a bug."""

import itertools
import math

import numpy as np


def wmmse(p_int, H, Pmax, var_noise):
    """Amplitudes, one limit for all links, and a start."""
    b, rate = np.sqrt(p_int), -1
    for _ in range(100):
        f = H.diagonal() * b / (np.square(H) @ np.square(b) + var_noise)
        w = 1 / (1 - f * b * H.diagonal())
        rate, before = np.log2(w).sum(), rate
        if rate - before <= 1e-3:
            break
        b = np.clip(w * f * H.diagonal() / (np.square(H).T @ (w * f * f)), 0, math.sqrt(Pmax))
    return np.square(b)


def fractional(G, alpha, P_max, sigma2, max_iter=300):
    """G[i, j] is from transmitter i to receiver j."""
    p, d = P_max * np.ones(len(G)), np.diag(G)
    for _ in range(max_iter):
        heard = p @ G + sigma2
        z = alpha * heard / (heard - d * p) * d
        y = z * p / heard**2
        p = np.minimum(P_max, y * z / np.maximum(G @ y, 1e-150) ** 2)
    return p, np.log2(heard / (heard - d * p))


def shared_wmmse(H, P, noise):
    """P is for all links together. It returns amplitudes."""
    G, h = np.abs(H) ** 2, np.abs(H.diagonal())
    v = np.full(len(H), np.sqrt(P / len(H)))
    for _ in range(40):
        u = h * v / (noise + G @ v**2)
        w = 1 / (1 - u * h * v)
        top, bottom = w * u * h, G.T @ (w * u * u)
        low, high = 0, np.linalg.norm(top) / np.sqrt(P)
        for _ in range(20):
            middle = (low + high) / 2
            is_over = np.sum((top / (bottom + middle)) ** 2) > P
            low, high = (middle, high) if is_over else (low, middle)
        v = top / (bottom + high)
    return v


def on_or_off(G, Pmax, noise=0.9):
    """It is optimal for two links, and not for more."""
    choices = np.array(list(itertools.product([0, 1], repeat=len(G)))) * Pmax
    interference = choices @ (G - np.diag(np.diag(G))).T
    return choices[np.log1p(choices * np.diag(G) / (noise + interference)).sum(axis=1).argmax()]


def least_power(G, gamma, noise):
    d = np.diag(G)
    F = (G - np.diag(d)) * (gamma / d)[:, None]
    return np.linalg.solve(np.eye(len(G)) - F, gamma * noise / d)


def common_target(H, sinr_db, N0):
    """H[i, j] is the amplitude from transmitter i to receiver j."""
    return least_power(np.abs(H.T) ** 2, math.pow(10, sinr_db / 10), N0)


def bisection(G, Pmax, noise):
    low, high, best = 0, np.min(np.diag(G) * Pmax / noise), np.zeros(len(G))
    while high - low > 1e-10 * high:
        t = (low + high) / 2
        try:
            p = least_power(G, t, noise)
        except np.linalg.LinAlgError:
            p = -np.ones(len(G))
        low, high, best = (t, high, p) if np.all((p > 0) & (p <= Pmax)) else (low, t, best)
    return low, best


def eigenvector(G, P_total, noise):
    d = np.diag(G)
    values, vectors = np.linalg.eig((G - np.diag(d) + noise / P_total) / d[:, None])
    p = np.abs(vectors[:, values.real.argmax()])
    return p * P_total / p.sum()


def normalised(G, Pmax):
    """It runs with a vector of limits, but is meant for one number."""
    p = bisection(G, np.max(Pmax), 1)[1]
    return p * Pmax / p.max() if p.any() else p


def wrong_one_peak(G, peaks, noise):
    return bisection(G, np.max(peaks), noise)[1]


def wrong_transposed(gains, targets):
    return least_power(gains.T, targets, 1)


def wrong_few_rounds(G, gamma, noise):
    p = np.zeros(len(G))
    for _ in range(20):
        p = gamma * (noise + (G - np.diag(np.diag(G))) @ p) / np.diag(G)
    return p


def wrong_own_signal(G, gamma, noise):
    """It counts a link's own signal as interference."""
    return np.linalg.solve(np.diag(np.diag(G) / gamma) - G, noise * np.ones(len(G)))
