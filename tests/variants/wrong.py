"""Plausible mistakes, one in each function."""

import numpy as np

import gwfbench
from gwfsolvers import mimo_waterfill, min_power, waterfill


def weights_not_sorted(problem):
    order = np.argsort(-problem.gains)
    power = np.empty(problem.size)
    power[order] = waterfill(problem.gains[order], problem.budget, problem.weights)
    return power


def clipped_not_poured_again(problem):
    return np.minimum(waterfill(problem.gains, problem.budget), problem.peaks)


def absolute_tolerance(problem):
    power = waterfill(problem.gains, problem.budget)
    return np.where(power < 1e-9, 0, power)


def nan_on_a_dead_channel(problem):
    return waterfill(problem.gains, problem.budget) * problem.gains / problem.gains


def no_positive_part(problem):
    floors = 1 / problem.gains
    return (problem.budget + floors.sum()) / problem.size - floors


def group_minimums_ignored(problem):
    return gwfbench.solve(problem._with(group_min=None)).power


def real_covariance(problem):
    return mimo_waterfill(problem.channels, problem.budget).real


def rate_in_nats(problem):
    return min_power(problem.gains, problem.rate / np.log(2))


def energy_used_early(problem):
    return waterfill(problem.gains, problem.arrivals.sum())


def battery_ignored(problem):
    return gwfbench.solve(problem._with(battery=None)).power


def spends_each_arrival_at_once(problem):
    return problem.arrivals


def price_ignored(problem):
    return waterfill(problem.gains, problem.budget)


def interference_ignored(problem):
    return min_power(problem.gains, problem.rates)


def two_faults(problem):
    return clipped_not_poured_again(problem) * problem.gains / problem.gains


def cancels_at_faint_snr(problem):
    power = waterfill(problem.gains, problem.budget)
    floors = np.where(problem.gains > 0, 1 / problem.gains, 0)
    return (power + floors) - floors


def slightly_short(problem):
    return waterfill(problem.gains, problem.budget * 0.9999)
