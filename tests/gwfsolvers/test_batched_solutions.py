"""A batch's solutions and errors are those of its entries."""

import numpy as np
import pytest

import gwfbench
from gwfbench import (
    BitLoading,
    Completion,
    GwfbenchError,
    Harvest,
    Infeasible,
    InvalidProblem,
    MaxRate,
    MinPower,
    MultiLimit,
    MultiUser,
    Priced,
    SolverFailed,
    SumRate,
    Utility,
    generators,
)
from gwfbench._core.batch import batch_from
from gwfbench._kinds.registry import KINDS
from gwfbench._solvers import resolve
from support import feature_mixes

GAINS = np.random.default_rng(0).exponential(size=(4, 3))
LOG = Utility(np.log1p, lambda snr: 1 / (1 + snr))
FIELDS = ("power", "grid_power", "covariances", "time", "bits", "order", "iterations", "objective")


def assert_same_solutions(batch, solver="exact"):
    solutions = gwfbench.solve(batch, solver)
    for index, problem in enumerate(batch):
        single = gwfbench.solve(problem, solver)
        for name in FIELDS:
            if (expected := getattr(single, name)) is not None:
                found, scale = getattr(solutions, name)[index], np.abs(expected).max()
                scale = single.power.max() if name == "grid_power" else scale
                np.testing.assert_allclose(found, expected, 1e-11, 1e-11 * scale, err_msg=name)
                assert found.dtype == np.asarray(expected).dtype


def is_solved(problem, solver):
    try:
        return gwfbench.solve(problem, solver).converged
    except GwfbenchError:
        return False


def check_generators(kind, solver, count):
    random, checked = np.random.default_rng(0), 0
    largest = 4 if kind == "sinr_sum_rate" else 20
    for features in feature_mixes(kind):
        for name in random.permutation(generators.names(kind, within=features))[:count].tolist():
            settings = {"features": features, "size": int(random.choice([1, 3, largest]))}
            problems = [
                generators.generate(name, kind, snr_db=snr_db, seed=seed, unit=1e-9, **settings)
                for seed, snr_db in enumerate([-100, 0, 10, 100])
            ]
            problems = [each for each in problems if is_solved(each, solver)]
            if problems and (batch := batch_from(problems)):
                assert_same_solutions(batch, solver)
                checked += len(batch)
    assert checked >= 4


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("solver", ["exact", "equal"])
def test_solutions_are_the_single_ones(kind, solver):
    if resolve(solver).declaration.handles(kind):
        check_generators(kind, solver, 1)
    else:
        with pytest.raises(gwfbench.Unsupported):
            gwfbench.solve(batch_from([generators.generate(kind=kind)]), solver)


@pytest.mark.long
@pytest.mark.parametrize("kind", KINDS)
def test_solutions_are_the_single_ones_on_every_generator(kind):
    check_generators(kind, "exact", None)


EPOCHS = {"gains": GAINS, "arrivals": [1, 0, 2]}
MIXED = [
    (
        Harvest,
        {"gains": GAINS[0], "arrivals": 1, "grid_budget": [0, 1, 2], "battery": [1, None, 0]},
    ),
    (Completion, {**EPOCHS, "bits": [0.1, 0, 0.2, 0.01], "time": ["discrete", "prepaid"] * 2}),
    (
        Priced,
        {"gains": GAINS, "budget": 2, "price": [0, 0.1, 99, 0.3], "utility": ["sqrt", "log"] * 2},
    ),
    (Priced, {"gains": GAINS[0], "budget": [0, 1], "price": 0.1}),
    (Priced, {"gains": GAINS, "budget": 2, "price": 0.1, "utility": LOG}),
    (Priced, {"gains": GAINS, "budget": 2, "price": 0.1, "utility": [LOG, "log", "sqrt", LOG]}),
    (BitLoading, {"gains": GAINS[0], "total_bits": [0, 3, 6], "max_bits": [[1], [None], [2]]}),
    (BitLoading, {"gains": GAINS, "budget": [0, 1, 50, 1e9], "peaks": 30}),
    (
        MultiUser,
        {"gains": GAINS[:2], "rates": [[1, 2], [0, 0], [3, 0]], "link": ["bc", "mac", "mac"]},
    ),
    (
        MultiUser,
        {"gains": [GAINS[:2], np.ones((2, 3))], "rates": [1, 2], "costs": [[1, 2], [1, 1]]},
    ),
    (
        MaxRate,
        {
            "gains": GAINS[0],
            "budget": 3,
            "groups": [[0, 0, 1], [0, 1, 2], [0, 0, 0]],
            "group_min": 0.5,
        },
    ),
    (
        MinPower,
        {
            "gains": GAINS,
            "rate": 0.1,
            "groups": [0, 1, 1],
            "group_min": [[0], [1], [2], [3]],
            "group_max": [5, 6],
        },
    ),
    (SumRate, {"gains": GAINS[:2], "budget": [1, 2], "link": ["bc", "mac"]}),
    (MultiLimit, {"gains": GAINS, "cross_gains": [1, 2, 3], "interference_limits": 1}),
]


@pytest.mark.parametrize(("problem_class", "fields"), MIXED)
def test_shared_and_varying_fields_mix(problem_class, fields):
    batch = problem_class.batch(**fields)
    assert_same_solutions(batch)
    assert gwfbench.verify(batch, gwfbench.solve(batch))
    if again := batch_from(list(batch)):
        assert list(again._with(gains=batch.gains * 2)) == list(batch._with(gains=batch.gains * 2))
        assert gwfbench.verify(again, gwfbench.solve(again))


def at_entry_2(usual, odd):
    return [usual, usual, odd, usual]


GROUPS = {"gains": GAINS, "groups": [0, 1, 1]}
USERS = {"gains": GAINS[:2], "rates": [1, 1]}
CONVEX_FROM_1000 = Utility(lambda x: x + np.maximum(x - 1e3, 0), lambda x: 1.0 + (x > 1e3))
BAD = [
    (Harvest, {**EPOCHS, "durations": at_entry_2([1, 1, 1], [1, 0, 1])}, InvalidProblem),
    (Harvest, {**EPOCHS, "grid_budget": at_entry_2(1, np.inf)}, InvalidProblem),
    (Completion, {**EPOCHS, "bits": 0.1, "time": at_entry_2("prepaid", "later")}, InvalidProblem),
    (Completion, {**EPOCHS, "bits": 0.1, "time": at_entry_2("prepaid", 3)}, InvalidProblem),
    (Completion, {**EPOCHS, "bits": at_entry_2(0.1, 99)}, Infeasible),
    (Priced, {"gains": GAINS, "budget": 1, "price": 1, "value": at_entry_2(1, 0)}, InvalidProblem),
    (
        Priced,
        {"gains": GAINS, "budget": 1, "price": 1, "utility": at_entry_2("log", "cube")},
        InvalidProblem,
    ),
    (
        Priced,
        {"gains": GAINS, "budget": at_entry_2(1, 1e9), "price": 1, "utility": CONVEX_FROM_1000},
        InvalidProblem,
    ),
    (BitLoading, {"gains": GAINS, "total_bits": at_entry_2(1, 1.5)}, InvalidProblem),
    (BitLoading, {"gains": GAINS, "budget": 1, "max_bits": at_entry_2([1], [1.5])}, InvalidProblem),
    (BitLoading, {"gains": GAINS, "total_bits": at_entry_2(1, 7), "max_bits": 2}, Infeasible),
    (BitLoading, {"gains": GAINS, "total_bits": at_entry_2(1, 1e4)}, SolverFailed),
    (MultiUser, {**USERS, "costs": [1, 2], "link": at_entry_2("mac", "bc")}, InvalidProblem),
    (MultiUser, {**USERS, "gains": at_entry_2(GAINS[:2], GAINS[:2] * [[1], [0]])}, Infeasible),
    (MultiUser, {**USERS, "rates": at_entry_2([1, 1], [1e5, 1])}, SolverFailed),
    (
        MaxRate,
        {**GROUPS, "budget": 1, "group_max": [1, 1], "groups": at_entry_2([0, 1, 1], [0, 1, 2])},
        InvalidProblem,
    ),
    (
        MaxRate,
        {**GROUPS, "budget": 1, "group_max": [1, 1], "groups": at_entry_2([0, 1, 1], [0, -1, 1])},
        InvalidProblem,
    ),
    (MaxRate, {**GROUPS, "budget": at_entry_2(3, 1), "group_min": [1, 1]}, Infeasible),
    (
        MaxRate,
        {**GROUPS, "budget": 3, "group_min": [1, 1], "groups": at_entry_2([0, 1, 1], [0, 0, 0])},
        Infeasible,
    ),
    (
        MinPower,
        {**GROUPS, "rate": 0, "group_min": [1, 1], "peaks": at_entry_2([1], [0.9])},
        Infeasible,
    ),
    (
        MinPower,
        {**GROUPS, "rate": 0, "group_min": [1, 1], "group_max": at_entry_2([1, 1], [1, 0.9])},
        Infeasible,
    ),
    (MinPower, {**GROUPS, "rate": at_entry_2(0.01, 99), "group_max": [1, 1]}, Infeasible),
    (
        SumRate,
        {"gains": GAINS[:2], "budgets": [1, 1], "link": at_entry_2("mac", "bc")},
        InvalidProblem,
    ),
    (MultiLimit, {"gains": GAINS, "budget": at_entry_2(1, np.inf)}, InvalidProblem),
]


@pytest.mark.parametrize(("problem_class", "fields", "error"), BAD)
def test_a_bad_entry_raises_its_own_error(problem_class, fields, error):
    with pytest.raises(error, match="^entry 2: "):
        batch = problem_class.batch(**fields)
        assert error is not InvalidProblem
        gwfbench.solve(batch)


def test_equal_power_does_not_hide_an_infeasible_entry():
    batches = [
        BitLoading.batch(gains=GAINS, total_bits=at_entry_2(1, 7), max_bits=2),
        MaxRate.batch(**GROUPS, budget=at_entry_2(3, 1), group_min=[1, 1]),
    ]
    for batch in batches:
        with pytest.raises(Infeasible, match="^entry 2: "):
            gwfbench.solve(batch, "equal")


@pytest.mark.parametrize("kind", KINDS)
def test_the_thread_count_changes_no_digit(monkeypatch, kind):
    monkeypatch.setattr("gwfbench._utils.threads._ENTRIES_PER_THREAD", 1)
    is_matrix = kind in ("sum_rate", "multi_limit")
    features = [each for each in KINDS[kind].features if each not in ("prepaid", "bc")]
    features = [each for each in features if is_matrix or each != "mimo"]
    batch = batch_from(
        [generators.generate(None, kind, features=features, seed=s) for s in range(7)]
    )
    found = set()
    for threads in "125":
        monkeypatch.setenv("GWFBENCH_THREADS", threads)
        solutions = gwfbench.solve(batch)
        verdicts = gwfbench.verify(batch, solutions)
        assert verdicts
        found.add(
            b"".join(a.tobytes() for a in (solutions.power, solutions.objective, verdicts.gap))
        )
    assert len(found) == 1


def test_a_matrix_entry_that_fails_raises_its_own_error(monkeypatch):
    from gwfsolvers._exact import sum_rate

    def failing(problem, solve=sum_rate.solve):
        if problem.budget == 3:
            raise SolverFailed("it gave up")
        return solve(problem)

    monkeypatch.setattr(sum_rate, "solve", failing)
    with pytest.raises(SolverFailed, match="^entry 2: it gave up"):
        gwfbench.solve(SumRate.batch(gains=GAINS[:2], budget=[1, 2, 3, 4]))
