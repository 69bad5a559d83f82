"""An answer that fails only by its low precision is told which tolerance it passes."""

import re
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

import gwfbench
from gwfbench import Allocation, MaxRate, verify
from gwfbench._core.precision import precision_of
from gwfbench._evaluation.pipeline import solve_and_judge
from gwfbench._evaluation.settings import Settings
from gwfbench._kinds.registry import KINDS
from gwfbench._solvers import resolve
from gwfbench.generators import generate
from support import bare

PROBLEM = generate(kind="max_rate", size=256)


def named_tolerance(reason, dtype="float32"):
    found = re.search(rf"the answer is {dtype}, .* passes at a tolerance of (\S+)$", reason)
    return found and float(found[1])


def single(values):
    return values.astype(np.complex64 if np.iscomplexobj(values) else np.float32)


def slightly_over(problem):
    return single(gwfbench.solve(problem).power * (1 + 3e-6))


@pytest.mark.parametrize("kind", KINDS)
def test_the_named_tolerance_passes(kind):
    # Without a budget, most links send 0 or 1, which float32 holds exactly.
    features, failures = {"mimo", "continuous", "budget"} & set(KINDS[kind].features), 0
    for seed in range(10):
        problem = generate(kind=kind, size=8, seed=seed, features=features)
        answer = single(bare(gwfbench.solve(problem)))
        if not (verdict := verify(problem, answer, tolerance=1e-10)):
            failures += 1
            assert named_tolerance(verdict.reason) == 1e-6, verdict.reason
            assert verify(problem, answer, tolerance=1e-6).optimal
    assert failures


def test_water_filling_that_is_computed_in_float32():
    failures = 0
    for seed in range(20):
        problem = generate(kind="max_rate", size=1024, snr_db=-20, seed=seed)
        floors, counts = 1 / single(problem.gains), np.arange(1, 1025, dtype=np.float32)
        level = ((np.float32(problem.budget) + np.sort(floors).cumsum()) / counts).min()
        power = np.maximum(level - floors, 0)
        if not (verdict := verify(problem, power, tolerance=1e-7)):
            failures += 1
            assert verify(problem, power, tolerance=named_tolerance(verdict.reason)).optimal
    assert failures


def test_float16():
    problem = MaxRate(gains=[3, 1.1, 0.7], budget=1.3)
    power = gwfbench.solve(problem).power.astype(np.float16)
    assert named_tolerance(verify(problem, power).reason, "float16") == 1e-3
    assert "float16" not in verify(problem, power * np.float16(0.95)).reason


def test_a_wrong_answer_or_a_float64_one_gets_no_excuse():
    best = gwfbench.solve(PROBLEM).power
    shuffled = np.roll(best, 1) * (1 + 3e-6)
    for answer in (*map(single, (best * 1.0001, best * 0.9998, shuffled)), best * (1 + 3e-6)):
        verdict = verify(PROBLEM, answer)
        assert (verdict.optimal, "float32" in verdict.reason) == (False, False)


def test_every_way_in_keeps_the_type():
    power = slightly_over(PROBLEM)
    verdicts = [
        *(verify(PROBLEM, answer) for answer in (power, list(power), Allocation(power))),
        verify(PROBLEM, gwfbench.solve(PROBLEM, lambda problem: power)),
        solve_and_judge(resolve(lambda problem: power), PROBLEM, Settings()),
    ]
    assert {(each.status, named_tolerance(each.reason)) for each in verdicts} == {
        ("violates", 1e-5)
    }


def test_a_batch():
    batch = MaxRate.batch(gains=np.tile(PROBLEM.gains, (4, 1)), budget=PROBLEM.budget)
    power = single(gwfbench.solve(batch).power * np.array([[1], [1 + 3e-6], [1 - 1e-5], [0.9]]))
    for answers in (power, Allocation(power)):
        verdicts = verify(batch, answers)
        assert verdicts.status.tolist() == ["optimal", "violates", "suboptimal", "suboptimal"]
        assert list(map(named_tolerance, verdicts.reason)) == [None, 1e-5, 1e-5, None]
    solutions = gwfbench.solve(batch, lambda problem: power[2])
    assert set(map(named_tolerance, verify(batch, solutions).reason)) == {1e-5}


def test_a_users_kind():
    def model(gains, budget):
        power = cp.Variable(len(gains), nonneg=True)
        rate = cp.sum(cp.log1p(cp.multiply(gains, power)))
        return cp.Problem(cp.Maximize(rate), [cp.sum(power) <= budget])

    def sample(rng, size):
        return {"gains": rng.exponential(1, size), "budget": size}

    built_in = generate(kind="max_rate", size=8)
    problem = gwfbench.kind_from(model, sample)(gains=built_in.gains, budget=built_in.budget)
    assert named_tolerance(verify(problem, slightly_over(built_in)).reason) == 1e-5


def test_the_coarsest_part_of_a_tuple_or_a_dict_counts():
    double, half = np.ones(2), np.ones(2, np.float16)
    assert precision_of((double, single(double))).name == "float32"
    assert precision_of({"width": (double, half), "power": single(double)}).name == "float16"
    assert precision_of({"width": double, "power": [1.0, 2]}) is None
    assert precision_of(Allocation(double, trace=half)) is None


@pytest.mark.long
def test_validate_shows_the_tolerance(cli):
    Path("single.py").write_text(
        "import gwfsolvers, numpy\n\n"
        "def solve(gains, budget):\n"
        "    return gwfsolvers.waterfill(gains, budget).astype(numpy.float32)\n"
    )
    flags = "validate", "single.py:solve", "--kind", "max_rate", "--trials", 30, "--tolerance"
    ran = cli(*flags, 1e-9)
    assert (ran.code, "it passes at a tolerance of 1e-06" in ran.out) == (1, True)
    assert cli(*flags, 1e-6).code == 0
