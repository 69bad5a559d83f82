import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gwfbench
from gwfbench import Allocation, Completion, Harvest, MaxRate, verify
from gwfbench._core.judging.bounds import multipliers
from gwfbench._core.kind import kind_of, maximises
from gwfbench._evaluation.verify import dual_bound
from gwfbench._kinds.registry import KINDS
from support import CASES, problems

FEASIBLE = {name: case for name, case in CASES.items() if case.objective is not None}
PLAIN = MaxRate(gains=[2, 1, 0.2], budget=1)
MIMO = CASES["complex-covariance"].problem
EPOCHS = {"gains": [1, 1, 1], "arrivals": [4, 0, 2]}
GRID = Harvest(**EPOCHS, grid_budget=1, grid_peaks=[0.5, 0.5, 0.5])
GROUPS = PLAIN._with(groups=[0, 0, 1], group_min=[0, 0.1], group_max=[0.8, None])
TIMED = Completion(**EPOCHS, bits=3, time="continuous")


@pytest.mark.parametrize("case", FEASIBLE.values(), ids=FEASIBLE)
def test_the_bound_is_the_independently_known_optimum(case):
    assert dual_bound(case.problem) == pytest.approx(case.objective, rel=1e-10, abs=0)


@pytest.mark.parametrize("name", [n for n, c in FEASIBLE.items() if c.problem.kind == "max_rate"])
@pytest.mark.parametrize("share", [1, 1e-2, 1e-5])
def test_the_reported_gap_is_the_true_gap(name, share):
    problem, optimum = CASES[name].problem, CASES[name].objective
    even = problem.budget / problem.size
    verdict = verify(problem, (1 - share) * gwfbench.solve(problem).power + share * even)
    true_gap = abs(optimum - verdict.objective) / optimum if optimum else 0
    assert verdict.gap == pytest.approx(true_gap, rel=0.01, abs=1e-12)


def test_equal_power_is_feasible_and_suboptimal():
    verdict = verify(PLAIN, np.full(3, 1 / 3))
    assert (verdict.feasible, verdict.optimal, verdict.status) == (True, False, "suboptimal")
    assert not verdict
    assert verdict.objective == pytest.approx(np.log2(5 / 3 * 4 / 3 * 16 / 15))


@pytest.mark.parametrize("unit", [1e-15, 1, 1e15])
def test_a_tenth_of_a_percent_over_budget_is_a_violation_and_never_a_win(unit):
    verdict = verify(PLAIN._rescaled(unit), 1.001 * unit * np.array([0.75, 0.25, 0]))
    assert verdict.objective > verdict.bound
    assert (verdict.status, verdict.violation) == ("violates", pytest.approx(1e-3))


def test_a_real_covariance_loses_rate():
    verdict = verify(MIMO, np.eye(2)[None] / 2)
    assert (verdict.status, verdict.objective) == ("suboptimal", pytest.approx(1))


@pytest.mark.parametrize(
    ("problem", "answer", "constraint"),
    [
        (PLAIN._with(peaks=0.7), [0.75, 0.25, 0], "peak"),
        (PLAIN, [0.8, 0.3, -0.1], "negative power"),
        (PLAIN, [np.nan, 0, 0], "finite"),
        (GROUPS, [0.7, 0.2, 0.1], "group_max"),
        (GROUPS, [0.6, 0.2, 0.05], "group_min"),
        (MIMO, np.array([[[0.5, 2j], [-2j, 0.5]]]), "covariance"),
        (MIMO, np.array([[[0.5, 0.3], [0, 0.5]]]), "covariance"),
        (MIMO, Allocation([1], covariances=np.eye(2)[None]), "covariance"),
        (gwfbench.MinPower(gains=[1, 1], rate=2), [1, 0.99], "rate"),
        (Harvest(**EPOCHS), [2.5, 2, 1.5], "causality"),
        (Harvest(**EPOCHS, battery=3), [2, 2, 2], "battery"),
        (GRID, Allocation([2, 2, 3], grid_power=[0, 0, 1]), "grid peak"),
        (GRID, Allocation([2.5, 2.5, 2.5], grid_power=[0.5, 0.5, 0.5]), "grid budget"),
        (TIMED, Allocation([2, 2, 0], time=1.5), "bits"),
        (TIMED, Allocation([2, 2, 2], time=3.5), "time"),
        (gwfbench.Priced(gains=[1], price=0.1, budget=1), [1.01], "budget"),
        (gwfbench.MultiUser(gains=[[1], [1]], rates=[1, 1]), [[1], [1]], "rate"),
    ],
)
def test_each_broken_constraint_is_named(problem, answer, constraint):
    verdict = verify(problem, answer)
    assert (verdict.status, verdict.constraint) == ("violates", constraint)
    assert verdict.violation > 1e-3
    assert verdict.reason


def test_bare_totals_get_the_best_split_between_battery_and_grid():
    assert verify(GRID, gwfbench.solve(GRID).power).optimal
    assert not verify(GRID, [0, 5.1, 0]).feasible


def test_a_late_completion_is_suboptimal():
    assert verify(TIMED, Allocation([2, 2, 0], time=2)).status == "suboptimal"


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"completion", "sum_rate", "sinr_sum_rate"}))
@given(data=st.data(), seed=st.integers(0, 99))
def test_wrong_multipliers_can_only_loosen_the_bound(kind, data, seed):
    problem, random = data.draw(problems(kind, [-20, 0, 20])), np.random.default_rng(seed)
    optimum, prices = gwfbench.solve(problem).objective, multipliers(problem, gwfbench.solve)
    for name, value in prices.items():
        prices[name] = value * random.lognormal(0, 0.5, np.shape(value))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(f"gwfbench._kinds.{kind}.judge.multipliers", lambda *_: prices)
        slack = dual_bound(problem) - optimum
    assert (slack if maximises(problem) else -slack) >= -1e-12 * abs(optimum)


@given(problem=problems("sum_rate", [-20, 0, 20]), seed=st.integers(0, 99))
def test_a_tangent_at_any_point_lies_above_the_sum_rate(problem, seed):
    best, random = gwfbench.solve(problem), np.random.default_rng(seed)
    point = best.multipliers["uplink"]
    point = point * random.lognormal(0, 0.5, (*point.shape[:2], 1, 1)) - 0.1 * point[::-1].conj()
    hint = Allocation(best.power, multipliers={"uplink": point})
    assert kind_of(problem).judge.bound(problem, lambda _: hint) >= best.objective * (1 - 1e-12)


def test_a_wrong_exact_solver_is_not_believed(monkeypatch):
    wrong = Allocation(np.full(3, 1 / 3), multipliers={"power": 1.0})
    monkeypatch.setattr("gwfsolvers._exact.max_rate.solve", lambda _: wrong)
    assert not verify(PLAIN, gwfbench.solve(PLAIN)).optimal


def test_a_claim_that_time_is_shorter_or_longer_is_not_believed(monkeypatch):
    least = gwfbench.solve(TIMED).time
    for claimed in (0.5 * least, 1.2 * least):
        wrong = Allocation(np.zeros(3), time=claimed)
        monkeypatch.setattr("gwfsolvers._exact.completion.solve", lambda _, answer=wrong: answer)
        assert dual_bound(TIMED) <= least
