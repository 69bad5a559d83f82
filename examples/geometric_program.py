"""The best worst SINR of links that interfere, written as a geometric program.

gwfbench validate examples/geometric_program.py
"""

import cvxpy as cp
import numpy as np


def sample(rng, size, snr_db=10):
    # The model has a term for each pair of links, so this example stops at 16 of them.
    links = min(size, 16)
    return {
        "direct": rng.uniform(0.5, 1.5, links),
        "cross": rng.uniform(0.001, 0.1, (links, links)),
        "noise": 10 ** (-snr_db / 10),
        "budget": float(links),
    }


def model(direct, cross, noise, budget):
    """The highest SINR that every link reaches. Receiver k hears cross[k, j] of transmitter j."""
    power = cp.Variable(len(direct), pos=True)
    # `solve` does not return this one, so gwfbench fills it in.
    sinr = cp.Variable(pos=True)
    interference = noise + cross @ power
    limits = [sinr <= cp.multiply(direct, power) / interference, cp.sum(power) <= budget]
    return cp.Problem(cp.Maximize(sinr), limits)


def solve(direct, cross, noise, budget):
    """At the optimum all SINRs are equal and the budget is spent.

    Then the powers are the Perron-Frobenius eigenvector of one positive matrix.
    """
    values, vectors = np.linalg.eig((cross + noise / budget) / direct[:, None])
    power = np.abs(vectors[:, values.real.argmax()])
    return budget * power / power.sum()
