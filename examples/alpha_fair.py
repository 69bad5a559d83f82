"""Alpha-fair power control, the problem of Sionna's `downlink_fair_power_control`.

User u has `resources[u]` resource elements, and gets the same power on each. Fairness 0 is the sum
rate, 1 is proportional fairness, and more tends to max-min.

    gwfbench validate examples/alpha_fair.py
"""

import cvxpy as cp
import numpy as np


def sample(rng, size, snr_db=10):
    resources = rng.integers(1, 13, size)
    return {
        "gains": rng.exponential(10 ** (snr_db / 10), size),
        "resources": resources,
        "budget": float(resources.sum()),
        "guaranteed": rng.uniform(0.05, 0.8),
        "fairness": rng.choice([0, 0.5, 1, 2, 3]),
    }


def model(gains, resources, budget, guaranteed, fairness):
    """The most alpha-fair utility, with a share of the power guaranteed to each user."""
    power = cp.Variable(len(gains), nonneg=True)
    rates = cp.multiply(resources, cp.log1p(cp.multiply(gains, power / resources)))
    utility = cp.log(rates) if fairness == 1 else cp.power(rates, 1 - fairness) / (1 - fairness)
    limits = [cp.sum(power) == budget, power >= guaranteed * budget / len(gains)]
    return cp.Problem(cp.Maximize(cp.sum(utility)), limits)


def solve(gains, resources, budget, guaranteed, fairness):
    """Find the price at which the users' demands add up to the budget."""
    least = guaranteed * budget / len(gains)

    def log_worth(power):
        """The logarithm of each user's marginal utility, and its slope in log(power)."""
        snr = gains * power / resources
        nats = np.log1p(snr)
        worth = np.log(gains) - nats - fairness * np.log(resources * nats)
        return worth, -snr / (1 + snr) * (1 + fairness / nats)

    def demand(log_price):
        # Newton's method in log(power), kept inside the range.
        power = np.full(len(gains), float(budget))
        for _ in range(50):
            worth, slope = log_worth(power)
            step = np.clip((log_price - worth) / slope, -2, 2)
            power, before = np.clip(power * np.exp(step), least, budget), power
            if np.allclose(power, before, rtol=1e-12, atol=0):
                break
        return power

    cheap, dear = log_worth(budget)[0].min(), log_worth(least)[0].max()
    more, less = demand(cheap), demand(dear)
    for _ in range(40):
        power = demand(price := (cheap + dear) / 2)
        if power.sum() > budget:
            cheap, more = price, power
        else:
            dear, less = price, power
    spread = more.sum() - less.sum()
    return less + (more - less) * ((budget - less.sum()) / spread if spread > 0 else 0)
