"""Wrong solvers that are right on small problems, on a first call, or away from the edges."""

import numpy as np

import gwfbench
from gwfsolvers import min_power, waterfill


def _exact(problem, **changes):
    return gwfbench.solve(problem._with(**changes))


def hundred_rounds(problem):
    """Drops the worst channel and repeats, at most 100 times."""
    power, order = np.zeros(problem.size), np.argsort(-problem.gains)
    order = order[problem.gains[order] > 0]
    if order.size:
        floors, wet = 1 / problem.gains[order] - 1 / problem.gains[order[0]], order.size
        for _ in range(100):
            level = (problem.budget + floors[:wet].sum()) / wet
            if level >= floors[wet - 1]:
                break
            wet -= 1
        power[order[:wet]] = np.maximum(level - floors[:wet], 0)
    return power


def three_modes(problem):
    _, singular, right = np.linalg.svd(problem.channels, full_matrices=False)
    singular[:, 3:] = 0
    power = waterfill(singular.ravel() ** 2, problem.budget).reshape(singular.shape)
    return (right.conj().mT * power[:, None, :]) @ right


_SEEN = {}


def remembers(problem):
    """Caches by the gains alone, so a sweep over the budget goes stale."""
    return _SEEN.setdefault(problem.gains.tobytes(), waterfill(problem.gains, problem.budget))


def zero_weight(problem):
    weights = np.where(problem.weights > 0, problem.weights, 1)
    return min_power(problem.gains, problem.rate, weights)


def buffer_of_2048(problem):
    power = np.zeros(problem.size)
    power[:2048] = waterfill(problem.gains[:2048], problem.budget)
    return power


def looks_500_epochs_ahead(problem):
    parts = (np.arange(at, min(at + 500, problem.size)) for at in range(0, problem.size, 500))
    blocks = (gwfbench.Harvest(**problem._taken("channel", part)) for part in parts)
    return np.concatenate([gwfbench.solve(block).power for block in blocks])


def eight_users(problem):
    return _exact(problem, rates=problem.rates * (np.arange(problem.rates.size) < 8)).power


def forgets_the_battery_changed(problem):
    key = problem.gains.tobytes(), problem.arrivals.tobytes(), problem.battery < np.inf
    return _SEEN.setdefault(key, _exact(problem).power)


def keeps_the_last_order(problem):
    """Sorts again only when the sum of the gains has changed."""
    if _SEEN.get("sum") != (total := sorted(problem.gains)):
        _SEEN.update(sum=total, order=np.argsort(problem.gains))
    power = np.empty(problem.size)
    power[_SEEN["order"]] = waterfill(np.sort(problem.gains), problem.budget)
    return power


def zero_peak_is_no_peak(problem):
    return _exact(problem, peaks=np.where(problem.peaks > 0, problem.peaks, np.inf)).power


def zero_battery_is_no_limit(problem):
    return _exact(problem, battery=problem.battery or np.inf).power


def divides_by_the_price(problem):
    power = np.maximum(problem.value / problem.price - 1 / problem.gains, 0)
    return power if power.sum() <= problem.budget else waterfill(problem.gains, problem.budget)
