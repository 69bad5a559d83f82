"""Answers to users' models whose right verdict follows from a closed form.

Each case yields a problem, an answer and its status.
"""

import cvxpy as cp
import numpy as np
import pytest

import gwfbench


def generators():
    return [np.random.default_rng(seed) for seed in range(10)]


def positive(rng, size):
    return {"a": rng.uniform(0.5, 2, max(size, 2))}


def case_hertz_and_watts_in_one_variable():
    """The solver forgets max(., 0), so a power is negative beside megahertz of bandwidth."""

    def model(h):
        power = cp.Variable((2, len(h)), nonneg=True)
        width, watts = power[0], power[1]
        rate = -cp.sum(cp.rel_entr(width, width + cp.multiply(h / 4e-21, watts)))
        return cp.Problem(cp.Maximize(rate), [width <= 1e7 / len(h), cp.sum(watts) <= 0.2])

    kind = gwfbench.kind_from(model, lambda rng, size: {"h": rng.exponential(1e-12, max(size, 2))})
    for rng in generators():
        h, width = rng.exponential(1e-12, 8), np.full(8, 1e7 / 8)
        floors = 4e-21 * width / h
        watts = ((0.2 + np.sort(floors).cumsum()) / np.arange(1, 9)).min() - floors
        if watts.min() < -1e-4:
            yield kind(h=h), np.array([width, watts]), "violates"


def case_near_and_far_users_in_a_loop():
    """Each nearer user must arrive at least as loud as the next. The nearest gets too little."""

    def model(gains):
        power = cp.Variable(len(gains), nonneg=True)
        snr = cp.multiply(gains / 1e-13, power)
        order = [snr[k] >= snr[k + 1] for k in range(len(gains) - 1)]
        return cp.Problem(cp.Minimize(cp.sum(power)), [snr[-1] >= 10, *order])

    kind = gwfbench.kind_from(
        model, lambda rng, size: {"gains": np.sort(10 ** -rng.uniform(6, 14, max(size, 2)))[::-1]}
    )
    for spread, share in [(40, 0.999), (60, 0.5), (80, 0.0)]:
        gains = 10 ** (-np.array([60, 60 + spread / 2, 60 + spread]) / 10)
        best = 1e-12 / gains
        yield kind(gains=gains), best, "optimal"
        yield kind(gains=gains), best * [share, 1, 1], "violates"


def case_queue_near_saturation():
    """Kleinrock's square-root rule is optimal. The exponent 0.54 costs 3.2e-4 of the delay."""

    def model(a):
        power = cp.Variable(len(a))
        return cp.Problem(
            cp.Minimize(a @ cp.inv_pos(power - a)), [cp.sum(power) <= a.sum() / 0.999]
        )

    a, kind = np.array([1, 2, 0.7]), gwfbench.kind_from(model, positive)
    for exponent, right in [(0.5, "optimal"), (0.54, "suboptimal")]:
        yield kind(a=a), a + a.sum() * (1 / 0.999 - 1) * a**exponent / (a**exponent).sum(), right


def case_interior_optimum():
    """The optimum is sqrt(a). An error of 1e-4 costs 5e-9 of the objective."""

    def model(a):
        power = cp.Variable(len(a))
        return cp.Problem(cp.Minimize(a @ cp.inv_pos(power) + cp.sum(power)), [power <= 9])

    a = np.array([1, 2, 0.7])
    yield gwfbench.kind_from(model, positive)(a=a), np.sqrt(a) * 1.0001, "optimal"


def case_optimum_of_zero():
    def model(a):
        power = cp.Variable(len(a))
        return cp.Problem(
            cp.Minimize(cp.sum(cp.rel_entr(power, a / a.sum()))), [cp.sum(power) == 1]
        )

    kind = gwfbench.kind_from(model, positive)
    for rng in generators():
        a = rng.uniform(0.5, 2, 8)
        yield kind(a=a), a / a.sum(), "optimal"


def case_log_sum_exp_at_its_limit():
    """Least power for an SINR of 2, in the logarithms of the powers. Every constraint is tight."""

    def sample(rng, size):
        n = max(2, min(size, 6))
        return {"G": rng.uniform(0.001, 0.02, (n, n)) + np.diag(rng.uniform(0.5, 1.5, n))}

    def model(G):
        power, links = cp.Variable(len(G)), range(len(G))
        terms = [
            [np.log(0.2 / G[i, i]) - power[i]]
            + [np.log(2 * G[i, j] / G[i, i]) + power[j] - power[i] for j in links if j != i]
            for i in links
        ]
        return cp.Problem(
            cp.Minimize(cp.sum(cp.exp(power))),
            [cp.log_sum_exp(cp.hstack(row)) <= 0 for row in terms],
        )

    kind = gwfbench.kind_from(model, sample)
    for rng in generators():
        G = sample(rng, 4)["G"]
        direct = np.diag(np.diag(G))
        yield (
            kind(G=G),
            np.log(np.linalg.solve(direct - 2 * (G - direct), np.full(4, 0.2))),
            "optimal",
        )


def case_null_as_a_sum_of_squares():
    def sample(rng, size):
        return {"h": rng.normal(size=max(size, 2)), "g": rng.normal(size=max(size, 2))}

    def model(h, g):
        power = cp.Variable(len(h))
        return cp.Problem(
            cp.Maximize(h @ power), [cp.norm(power) <= 1, cp.sum_squares(g @ power) <= 0]
        )

    kind = gwfbench.kind_from(model, sample)
    for rng in generators():
        h, g = rng.normal(size=(2, 4))
        beam = h - g * (g @ h) / (g @ g)
        yield kind(h=h, g=g), beam / np.linalg.norm(beam), "optimal"
        yield kind(h=h, g=g), h / np.linalg.norm(h), "violates"


@pytest.mark.parametrize(
    "case",
    [each for name, each in list(globals().items()) if name.startswith("case_")],
    ids=lambda case: case.__name__,
)
def test_the_verdict_is_the_closed_forms(case):
    found = [(gwfbench.verify(problem, answer).status, right) for problem, answer, right in case()]
    assert found
    assert [status for status, _ in found] == [right for _, right in found]
