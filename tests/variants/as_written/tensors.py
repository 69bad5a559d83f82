"""Solvers that take only tensors."""

import torch as th


def _level(gains, budget):
    return ((budget + th.sort(1 / gains).values.cumsum(0)) / th.arange(1, len(gains) + 1)).min()


def named(gains, budget):
    gains = gains.requires_grad_()
    return _level(gains, budget), th.relu(_level(gains, budget) - 1 / gains)


def level(P, g):
    return _level(g.requires_grad_(), P.clone())


def covariance(H, P):
    _, s, Vh = th.linalg.svd(H, full_matrices=False)
    return ((Vh.mT * th.relu(_level(s**2, P) - 1 / s**2)) @ Vh.conj()).conj()


def priced(gains, budget, price):
    return th.relu(_level(gains, budget).clamp(max=1 / price) - 1 / gains)
