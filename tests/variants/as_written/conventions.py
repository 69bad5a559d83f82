"""Solvers in the other usual forms. Those whose names start with `wrong` have one bug each."""

import numpy as np


def _level(floors, total):
    return ((total + np.sort(floors).cumsum()) / np.arange(1, len(floors) + 1)).min()


def _pour(floors, total):
    return np.maximum(_level(floors, total) - floors, 0)


def _carry(gains, bits):
    return np.expm1(_pour(-np.log2(gains), bits) * np.log(2)) / gains


def level(noise, P):
    return _level(noise, P)


def named_level(gains, budget):
    return _level(1 / gains, budget)


def cutoff(g, P):
    return 1 / _level(1 / g, P)


def with_gap(g, P, gap):
    return _pour(10 ** (gap / 10) / g, P)


def real_signals(g, R):
    return _carry(g, 2 * R)


def in_nats(g, rate_nats):
    return _carry(g, rate_nats / np.log(2))


def wrong_nats(g, R):
    return _carry(g, R / np.log(2))


def wrong_reciprocal(gain, P):
    return _pour(gain, P)


def wrong_order_beside_a_level(g, P):
    return _level(1 / g, P), _pour(np.sort(1 / g), P)


def wrong_powers_beside_a_level(g, P):
    return _level(1 / g, P), np.full(len(g), P)


def _modes(H, P):
    _, s, Vh = np.linalg.svd(H, full_matrices=False)
    return _pour(1 / s**2, P), Vh.conj().T


def covariance(H, P):
    p, V = _modes(H, P)
    return (V * p) @ V.conj().T


def named_covariance(channels, budget):
    return covariance(channels, budget)


def stack(channels, budget):
    _, s, Vh = np.linalg.svd(channels, full_matrices=False)
    p = _pour(1 / s.ravel() ** 2, budget).reshape(s.shape)
    return (Vh.conj().mT * p[..., None, :]) @ Vh


def precoder(P, H, Nt, sigma2):
    assert H.shape[1] == Nt
    p, V = _modes(H / np.sqrt(sigma2), P)
    return p.sum(), V * np.sqrt(p)


def mode_powers(H, P):
    return _modes(H, P)


def rising_powers(H, P):
    return _pour(1 / np.maximum(np.linalg.eigvalsh(H.conj().T @ H), 1e-300), P)


def least_covariance(H, R):
    _, s, Vh = np.linalg.svd(H, full_matrices=False)
    return (Vh.conj().T * _carry(s**2, R)) @ Vh


def wrong_real_covariance(H, P):
    p, V = _modes(H, P)
    return p, ((V * p) @ V.conj().T).real


def wrong_basis(A, x):
    p, V = _modes(A, x)
    return (V.conj().T * p) @ V


def _greedy(g, most, goes_on):
    bits = np.zeros(len(g), int)
    while True:
        costs = np.where(bits < most, 2.0**bits / g, np.inf)
        if costs.min() == np.inf or not goes_on(bits, ((2.0**bits - 1) / g).sum() + costs.min()):
            return bits
        bits[costs.argmin()] += 1


def load(snr, P, gap_db=9.8, b_max=15):
    return _greedy(snr / 10 ** (gap_db / 10), range(int(b_max) + 1)[-1], lambda _, used: used <= P)


def named_load(gains, budget):
    return _greedy(gains, np.inf, lambda _, used: used <= budget)


def load_powers(g, target_bits):
    return (2.0 ** _greedy(g, np.inf, lambda bits, _: bits.sum() < target_bits) - 1) / g


def wrong_rounding(g, P):
    return np.floor(np.log2(1 + g * _pour(1 / g, P)))


def wrong_max_bits(g, P, max_bits):
    return named_load(g, P)


def directional(E, h):
    power, start = np.zeros(len(E)), 0
    while start < len(E):
        ends = range(start + 1, len(E) + 1)
        water, end = min((_level(1 / h[start:end], E[start:end].sum()), -end) for end in ends)
        power[start:-end], start = np.maximum(water - 1 / h[start:-end], 0), -end
    return power


def string(E, L):
    power, start = np.zeros(len(E)), 0
    while start < len(E):
        means = E[start:].cumsum() / L[start:].cumsum()
        end = start + means.argmin() + 1
        power[start:end], start = means.min(), end
    return power


def staircase(arrivals):
    return string(arrivals, np.ones(len(arrivals)))


def wrong_causality(E, h):
    return _pour(1 / h, E.sum())


def wrong_no_fading(E, fading):
    return staircase(E)


def antenna_shares(H, SNR, nT):
    return _pour(1 / np.linalg.svd(H, compute_uv=False) ** 2, SNR) * nT / SNR


def on_lists(gains, target_bits=None, budget=None):
    if not gains or (target_bits is None) == (budget is None):
        raise ValueError("give some gains, and one of the two totals")
    return named_load(np.array(gains), budget)


def capped(g, P, pmax):
    low, high = 0.0, (1 / g).max() + P
    for _ in range(100):
        mid = (low + high) / 2
        low, high = (low, mid) if np.clip(mid - 1 / g, 0, pmax).sum() > P else (mid, high)
    return np.clip(low - 1 / g, 0, pmax)


def wrong_one_peak(g, P, pmax):
    return capped(g, P, np.max(pmax))


def wrong_short_name(h, E):
    return string(E, np.ones(len(E))) + 0 * h


def one_gain(h, E):
    return string(E, np.ones(len(E))) if h > 0 else 0 * E
