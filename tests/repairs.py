"""Making an answer strictly feasible by clipping and scaling, with no help from the verifier."""

from dataclasses import replace

import numpy as np

from gwfbench import Allocation
from gwfbench._core.kind import objective_of
from gwfbench._kinds._channels.groups import group_totals
from gwfbench._kinds._channels.problem import rate_of
from gwfbench._kinds.completion.problem import harvest_until, resized
from gwfbench._kinds.multiuser.problem import tone_rates
from gwfbench._solver_math.multiuser import power_for


def _clipped(answer):
    """The powers less their negative parts, and a function that rescales the answer to others."""
    if answer.covariances is None:
        return np.maximum(answer.power, 0), Allocation
    spectrum, basis = np.linalg.eigh((answer.covariances + answer.covariances.conj().mT) / 2)
    spectrum = np.maximum(spectrum, 0)
    power = spectrum.sum(axis=-1)
    shape = (
        basis * (spectrum / np.where(power, power, 1)[..., None])[..., None, :] @ basis.conj().mT
    )
    return power, lambda new: Allocation(new, covariances=shape * new[..., None, None])


def _ratio(wanted, given):
    return np.divide(wanted, given, out=np.ones(np.shape(given)), where=given > 0)


def _within_limits(problem, power):
    power = np.minimum(power, problem.peaks)
    used = group_totals(problem, power)
    power = power * np.minimum(_ratio(problem.group_max, used), 1)[problem.groups]
    # What a group lacks goes to its members by their room, which keeps them under their peaks.
    lack = np.maximum(problem.group_min - group_totals(problem, power), 0)
    room = np.minimum(problem.peaks - power, lack[problem.groups])
    return power + room * _ratio(lack, group_totals(problem, room))[problem.groups]


def _max_rate(problem, answer):
    power, rebuilt = _clipped(answer)
    power = _within_limits(problem, power)
    owed = power * _ratio(problem.group_min, group_totals(problem, power))[problem.groups]
    share = _ratio(problem.budget - owed.sum(), (power - owed).sum())
    return objective_of(problem, rebuilt(owed + (power - owed) * min(share, 1)))


def _min_power(problem, answer):
    power, rebuilt = _clipped(answer)
    for growth in (0, *np.geomspace(1e-12, 1, 80)):
        raised = _within_limits(problem, power * (1 + growth))
        if rate_of(problem, rebuilt(raised)) >= problem.rate:
            return raised.sum()
    return np.inf


def _harvest(problem, answer):
    power, rebuilt = _clipped(answer)
    grid = np.clip(answer.grid_power, 0, power)
    wanted, grid = (power - grid) * problem.durations, np.minimum(grid, problem.grid_peaks)
    grid = grid * min(_ratio(problem.grid_budget, grid @ problem.durations), 1)
    charge, drawn = 0.0, []
    for arrival, energy in zip(problem.arrivals.tolist(), wanted.tolist()):
        charge = min(charge + arrival, problem.battery)
        drawn.append(min(energy, charge))
        charge -= drawn[-1]
    return objective_of(problem, rebuilt(grid + drawn / problem.durations))


def _priced(problem, answer):
    power = np.maximum(answer.power, 0)
    return objective_of(problem, Allocation(power * min(_ratio(problem.budget, power.sum()), 1)))


def _multiuser(problem, answer):
    bits = tone_rates(problem, answer.power)
    bits *= np.maximum(_ratio(problem.rates, bits.sum(axis=1)), 1)[:, None]
    return objective_of(problem, Allocation(power_for(problem, bits * np.log(2))))


def _sum_rate(problem, answer):
    power, rebuilt = _clipped(answer)
    if problem.budgets is None:
        share = _ratio(problem.budget, power.sum())
    else:
        share = _ratio(problem.budgets, power.sum(axis=1))[:, None]
    return objective_of(problem, replace(rebuilt(power * np.minimum(share, 1)), order=answer.order))


def _multi_limit(problem, answer):
    power, rebuilt = _clipped(answer)
    matrices = rebuilt(power).covariances if problem.gains is None else power[:, None, None]
    shares = [power.sum() / problem.budget]
    shares += list(np.einsum("kii->i", matrices).real / problem.antenna_limits)
    if (cross := problem.cross_channels) is not None:
        heard = np.einsum("mkai,kij,mkaj->m", cross, matrices, cross.conj()).real
        shares += list(heard / problem.interference_limits)
    elif problem.cross_gains is not None:
        shares += list(problem.cross_gains @ power / problem.interference_limits)
    return objective_of(problem, rebuilt(power / max(*shares, 1)))


def _bit_loading(problem, answer):
    """No small change mends a loading, so it must be feasible as it stands."""
    bits = np.rint(np.log2(1 + problem.gains * np.maximum(answer.power, 0)))
    power = (2**bits - 1) * _ratio(1, problem.gains)
    assert (bits <= problem.max_bits).all()
    assert (power <= problem.peaks * (1 + 1e-12)).all()
    if problem.budget is None:
        return power.sum() if bits.sum() >= problem.total_bits else np.inf
    return bits.sum() if power.sum() <= problem.budget * (1 + 1e-12) else 0


def _links_within_limits(problem, answer):
    power = np.clip(answer.power, 0, problem.peaks)
    power *= np.minimum(_ratio(problem.group_max, group_totals(problem, power)), 1)[problem.groups]
    return objective_of(problem, Allocation(power * min(1, problem.budget / power.sum())))


def _links_raised_to_targets(problem, answer):
    """Each link sends what its target needs, if that is more, until no link is short."""
    power, direct = np.maximum(answer.power, 0), problem.gains.diagonal()
    cross = problem.gains * (1 - np.eye(problem.size)) + np.diag(problem.self_gains)
    for _ in range(2000):
        power = np.maximum(power, problem.targets * _ratio(1 + cross @ power, direct))
    return power.sum()


_REPAIRS = {
    "sinr_sum_rate": _links_within_limits,
    "sinr_max_min": _links_within_limits,
    "sinr_min_power": _links_raised_to_targets,
    "sum_rate": _sum_rate,
    "multi_limit": _multi_limit,
    "bit_loading": _bit_loading,
    "max_rate": _max_rate,
    "min_power": _min_power,
    "harvest": _harvest,
    "priced": _priced,
    "multiuser": _multiuser,
}


def loss_once_feasible(problem, answer, optimum):
    """How far the repaired answer is from the optimum, as a share of it."""
    if problem.kind != "completion":
        return abs(_REPAIRS[problem.kind](problem, answer) - optimum) / optimum
    deadline = harvest_until(problem, answer.time)
    sent = _harvest(deadline, resized(answer, deadline.size))
    return max(1 - sent / problem.bits, abs(answer.time / optimum - 1))
