"""`exact` on the kinds with several limits, several users or whole bits."""

import itertools

import numpy as np
import pytest
from scipy import linalg

import gwfbench
import gwfsolvers
from gwfbench import (
    BitLoading,
    Infeasible,
    InvalidProblem,
    MaxRate,
    MultiLimit,
    SumRate,
    generators,
)
from gwfbench._kinds.registry import KINDS
from gwfbench.generators import generate
from support import MORE_CASES, certified, measured_data


@pytest.mark.parametrize("case", MORE_CASES.values(), ids=MORE_CASES)
def test_the_known_optima(case):
    if case.objective is None:
        with pytest.raises(Infeasible, match="carry at most"):
            gwfbench.solve(case.problem)
    else:
        assert certified(case.problem).objective == pytest.approx(case.objective, rel=1e-9)


@pytest.mark.long
@pytest.mark.parametrize("kind", ["sum_rate", "multi_limit", "bit_loading"])
def test_500_instances_up_to_32_users_256_tones_and_16_antennas(kind):
    random, names = np.random.default_rng(0), generators.names(kind)
    for seed in range(500):
        users, size, base = (
            (32, 256, 16) if seed < 3 else np.ceil([32, 256, 16] ** random.random(3))
        )
        features = [each for each in KINDS[kind].features if random.random() < 0.5]
        features += ["mimo"] * (seed < 3 and kind != "bit_loading")
        antennas = [int(base), int(random.integers(1, 3 if users > 8 else 5))]
        rx, tx = antennas[:: -1 if "bc" in features or kind == "multi_limit" else 1]
        problem = generate(
            *(names[seed % len(names)], kind),
            **{"features": features, "users": int(users), "size": int(size), "rx": rx, "tx": tx},
            **{"snr_db": random.uniform(-20, 40), "unit": [1, 1e-12, 1e6][seed % 3], "seed": seed},
        )
        assert certified(problem, tolerance=1e-9).converged


def log_det(matrix):
    return np.linalg.slogdet(np.eye(len(matrix)) + matrix)[1] / np.log(2)


@pytest.mark.parametrize("link", ["mac", "bc"])
@pytest.mark.parametrize("weights", [[1, 3, 2], [1, 1, 1]])
def test_the_rates_follow_from_the_textbook_formulas(link, weights):
    problem = generate("mimo", "sum_rate", size=2, rx=2, tx=3)._with(link=link, weights=weights)
    solution = certified(problem)
    order = np.argsort(weights) if solution.order is None else solution.order
    assert link == "mac" or list(np.array(weights)[order]) == sorted(weights, reverse=True)
    expected = np.zeros((3, 2))
    for (place, user), tone in itertools.product(enumerate(order), range(2)):
        matrices = problem.channels[order if link == "mac" else [user] * 3, tone]
        heard = matrices @ solution.covariances[order, tone] @ matrices.conj().mT
        expected[user, tone] = log_det(heard[place:].sum(0)) - log_det(heard[place + 1 :].sum(0))
    assert solution.objective == pytest.approx(weights @ expected.sum(axis=1), rel=1e-12)
    if solution.order is not None or len(set(weights)) == 3:
        np.testing.assert_allclose(solution.rates, expected, atol=1e-12)


def test_one_user_or_one_limit_is_water_filling():
    plain = generate("mimo", size=5, rx=2, tx=4, snr_db=0)
    expected = gwfbench.solve(plain)
    for problem in (
        SumRate(channels=plain.channels[None], budgets=[5]),
        SumRate(channels=plain.channels[None], budget=5, link="bc"),
        MultiLimit(channels=plain.channels, budget=5),
        MultiLimit(channels=plain.channels, cross_gains=2, interference_limits=10),
    ):
        found = certified(problem).covariances.reshape(5, 4, 4)
        np.testing.assert_allclose(found, expected.covariances, atol=1e-5)


def test_the_capacity_region_of_one_tone_is_a_pentagon():
    region = gwfsolvers.capacity_region(SumRate(gains=[[1], [3]], budgets=[3, 4]), points=6)
    corners = [[2, 2]] * 3 + [[4 - np.log2(13), np.log2(13)]] * 3
    np.testing.assert_allclose(region, corners, atol=1e-6)
    curved = gwfsolvers.capacity_region(generate("mimo", "sum_rate", users=2, features="bc"))
    assert (np.diff(curved, axis=0) * [-1, 1] > -1e-5).all()
    with pytest.raises(InvalidProblem, match="two users"):
        gwfsolvers.capacity_region(generate(kind="sum_rate"))


def test_a_price_is_what_a_little_more_of_its_limit_brings():
    problem = generate(
        "mimo", "multi_limit", features="antennas,interference", size=3, tx=3, seed=1
    )
    solution = certified(problem)
    prices = np.hstack(
        [solution.budget_price, solution.antenna_prices, solution.interference_prices]
    )
    limits = np.hstack([problem.budget, problem.antenna_limits, problem.interference_limits])
    assert 1 < np.count_nonzero(prices) < prices.size
    for more, price in zip(limits + 1e-4 * np.eye(limits.size), prices):
        eased = problem._with(
            budget=more[0], antenna_limits=more[1:4], interference_limits=more[4:]
        )
        gain = certified(eased).objective - solution.objective
        assert gain / 1e-4 == pytest.approx(price, rel=1e-3, abs=1e-4)


def test_a_null_is_water_filling_in_what_it_leaves():
    drawn = generate("mimo", "multi_limit", features="interference", size=3, rx=3, tx=4)
    solution = certified(drawn._with(interference_limits=[0, 0]))
    left = [
        h @ linalg.null_space(g)
        for h, g in zip(drawn.channels, drawn.cross_channels[:, :, 0].swapaxes(0, 1))
    ]
    assert solution.objective == pytest.approx(
        gwfbench.solve(MaxRate(channels=left, budget=3)).objective
    )
    assert (solution.interference < 1e-14).all()


@pytest.mark.parametrize("limit", 10.0 ** np.arange(-14, -5))
def test_a_tiny_limit_holds_once_the_covariances_are_rounded(limit):
    drawn = generate("mimo", "multi_limit", features="interference", size=3, tx=4)
    solution = certified(drawn._with(interference_limits=[limit, 1]), tolerance=1e-7)
    assert solution.converged


def test_a_direction_that_no_limit_counts_may_be_one_that_carries_nothing():
    fields = {"channels": [[[2, 2]]], "interference_limits": 3}
    assert certified(MultiLimit(**fields, cross_channels=[[[[1, 1]]]])).objective == pytest.approx(
        np.log2(13)
    )
    with pytest.raises(InvalidProblem, match="unbounded"):
        MultiLimit(**fields, cross_channels=[[[[1, -1]]]])


@pytest.mark.parametrize("seed", range(20))
def test_the_bits_are_the_best_of_every_loading(seed):
    random = np.random.default_rng(seed)
    gains, peaks = random.choice([0, 0.25, 1, 1, 3, 7.7], 4), random.choice([1, 3, 20, np.inf], 4)
    loadings = np.array(list(itertools.product(range(5), repeat=4)))
    with np.errstate(all="ignore"):
        powers = np.where(loadings, (2.0**loadings - 1) / gains, 0)
    allowed = (powers <= np.minimum(peaks, 1e9)).all(axis=1)
    counts, costs = loadings[allowed].sum(axis=1), powers[allowed].sum(axis=1)
    limits = {"gains": gains, "peaks": peaks, "max_bits": 4}
    for budget in (0, *random.choice(costs, 6), *random.uniform(0, 30, 6)):
        solution = certified(BitLoading(**limits, budget=budget), tolerance=1e-12)
        assert solution.objective == solution.bits.sum() == counts[costs <= budget + 1e-12].max()
        assert solution.power.sum() == pytest.approx(costs[counts == solution.objective].min())
    for total in np.unique(counts):
        solution = certified(BitLoading(**limits, total_bits=total))
        assert solution.objective == pytest.approx(costs[counts == total].min())


def test_load_bits_takes_batches():
    gains = np.random.default_rng(0).exponential(50, (3, 5, 40))
    for name, totals in {"budget": np.arange(5) * 10.0, "total_bits": np.arange(5) * 30}.items():
        bits = gwfsolvers.load_bits(gains, **{name: totals}, max_bits=8, peaks=20)
        assert bits.dtype == np.int64
        for index in np.ndindex(3, 5):
            problem = BitLoading(
                gains=gains[index], max_bits=8, peaks=20, **{name: totals[index[1]]}
            )
            assert np.array_equal(bits[index], certified(problem).bits)
    assert gwfsolvers.load_bits(np.array([4.0, 1, 0]), 2.75).tolist() == [3, 1, 0]
    gains[2, 1] = 0
    with pytest.raises(Infeasible, match=r"batch\[2, 1\]: 3 bits"):
        gwfsolvers.load_bits(gains, total_bits=3)
    for options, words in [
        ({}, "either"),
        ({"total_bits": 2.5}, "whole"),
        ({"budget": -1}, "negative"),
    ]:
        with pytest.raises(InvalidProblem, match=words):
            gwfsolvers.load_bits(np.ones(3), **options)
    with pytest.raises(gwfbench.SolverFailed, match="float64"):
        gwfsolvers.load_bits([1e-9, 1e-9], total_bits=2040)


def textbook_chow(gains, target):
    margin = 1.0
    for _ in range(10):
        ideal = np.log2(1 + gains / margin)
        bits = np.floor(ideal + 0.5)
        margin *= 2 ** ((bits.sum() - target) / np.count_nonzero(bits))
    while step := np.sign(target - bits.sum()):
        bits[np.argmax(np.where(bits + step < 0, -np.inf, step * (ideal - bits)))] += step
    return bits


def test_chow_is_a_heuristic_and_ours_is_no_weaker_than_the_textbook():
    gaps, ours, theirs = [], 0, 0
    for seed in range(20):
        problem = generate(None, "bit_loading", features="total_bits", size=64, seed=seed)
        verdict = gwfbench.verify(problem, gwfbench.solve(problem, "chow"))
        assert verdict.feasible
        gaps.append(verdict.gap)
        ours += verdict.objective
        theirs += (
            (2 ** textbook_chow(problem.gains, problem.total_bits) - 1) / problem.gains
        ).sum()
    assert np.mean(gaps) > 0.01
    assert ours == pytest.approx(theirs, rel=1e-3)


@pytest.mark.parametrize(("solver", "features"), [("iwf", "budgets"), ("sum-power-iwf", "bc")])
def test_iterative_water_filling_climbs_to_the_optimum(solver, features):
    problem = generate("mimo", "sum_rate", features=features, size=3, users=4)
    solution = certified(problem, solver, 1e-8)
    assert (np.diff(solution.trace) > -1e-12).all()
    assert solution.trace[0] < solution.trace[-1] == pytest.approx(solution.objective)


@pytest.mark.parametrize("name", ["wifi_intel5300_3x2", "wifi_intel5300_3x1", "wifi_atheros_3x2"])
def test_measured_wifi(cli, name):
    file = measured_data(f"{name}.npy")
    np.save("users.npy", np.load(file)[::70][:6])
    flags = "users.npy", "--axes", "user,channel,rx,tx", "--kind", "sum_rate", "--json"
    for more in (["--budgets", 0.1], ["--budget", 1, "--link", "bc"]):
        (found,) = cli("solve", *flags, *more, "--tolerance", 1e-9).objects
        assert np.sum(found["rates"]) == pytest.approx(found["objective"])
    flags = file, "--axes", "batch,channel,rx,tx", "--limit", 20, "--antenna-limits", 0.05
    for found in cli("solve", *flags, "--json", "--tolerance", 1e-9).objects:
        assert found["antenna_power"] == pytest.approx([0.05] * len(found["antenna_prices"]))
