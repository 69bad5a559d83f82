"""Mutation tests: the judge takes hints from `exact`, and still catches a fault in its helpers."""

import sys
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest

import gwfbench
from gwfbench import MinPower, MultiLimit, MultiUser, verify
from gwfbench._core.batch import batch_from
from gwfbench._core.kind import maximises
from gwfbench._kinds.registry import KINDS
from gwfbench.generators import generate
from support import bare


def result(change):
    """A fault in what the helper returns."""
    return lambda helper: lambda *arguments: change(helper(*arguments))


def argument(place, change):
    """A fault in how the helper reads one argument."""

    def mutate(helper):
        def faulty(*arguments):
            return helper(*arguments[:place], change(arguments[place]), *arguments[place + 1 :])

        return faulty

    return mutate


def times(factor):
    return lambda value: value * factor


def reverse(values):
    return values[::-1].copy()


def conjugate_directions(modes):
    return modes._replace(directions=modes.directions.conj())


def shuffled(problem):
    return problem._with(gains=problem.gains[::-1, ::-1])


EXACT, MATH = "gwfsolvers._exact.", "gwfbench._solver_math."
EIGENMODES = "gwfsolvers._eigenmodes.eigenmodes"
# The kind, its features, the helper, the fault, and the verdict while the fault is in place.
# Where that is `undecided`, the answer is feasible, and only a sound `exact` knows a better one.
FAULTS = [
    ("max_rate", "", EXACT + "max_rate.fill_vector", argument(1, times(1.001)), "violates"),
    ("max_rate", "", EXACT + "max_rate.fill_vector", argument(1, times(0.999)), "suboptimal"),
    ("max_rate", "", EXACT + "max_rate.fill_vector", argument(0, np.sqrt), "undecided"),
    ("max_rate", "mimo", EIGENMODES, result(conjugate_directions), "undecided"),
    ("min_power", "", EXACT + "min_power.carry_vector", argument(1, times(0.999)), "violates"),
    ("min_power", "", EXACT + "min_power.carry_vector", argument(1, times(1.001)), "suboptimal"),
    ("min_power", "mimo", EIGENMODES, result(conjugate_directions), "violates"),
    ("harvest", "", EXACT + "harvest._plan_epochs", argument(3, times(1.001)), "violates"),
    ("harvest", "", EXACT + "harvest._plan_epochs", argument(3, times(0.999)), "suboptimal"),
    ("harvest", "", EXACT + "harvest._plan_epochs", argument(0, reverse), "undecided"),
    ("completion", "", EXACT + "completion._complete", argument(7, times(0.5)), "violates"),
    (
        "completion",
        "continuous",
        EXACT + "completion._complete",
        argument(7, times(1.01)),
        "suboptimal",
    ),
    ("completion", "mimo,continuous", EIGENMODES, result(conjugate_directions), "violates"),
    ("priced", "", EXACT + "priced._buy_log", argument(2, times(0.5)), "suboptimal"),
    ("priced", "custom", MATH + "priced.marginal_benefit", result(times(0.5)), "suboptimal"),
    ("multiuser", "", MATH + "multiuser.ranking_of", result(reverse), "violates"),
    ("multiuser", "bc", MATH + "multiuser.power_for", result(times(0.999)), "violates"),
    ("multiuser", "costs", MATH + "multiuser.power_for", result(times(1.001)), "suboptimal"),
    ("sum_rate", "mimo", MATH + "sum_rate.uplink_of", result(np.conj), "undecided"),
    ("sum_rate", "mimo,bc", MATH + "sum_rate.uplink_of", result(np.conj), "undecided"),
    ("sum_rate", "mimo,weights", MATH + "sum_rate.steps_of", result(np.ones_like), "undecided"),
    ("sum_rate", "mimo,bc", MATH + "sum_rate.downlink_roots", result(times(1.001)), "violates"),
    ("sum_rate", "mimo,bc", MATH + "sum_rate.downlink_roots", result(times(0.999)), "suboptimal"),
    (
        "multi_limit",
        "mimo,interference",
        MATH + "multi_limit.factors_of",
        result(np.conj),
        "violates",
    ),
    (
        "multi_limit",
        "mimo,antennas",
        MATH + "multi_limit.limits_of",
        result(times(1.001)),
        "violates",
    ),
    (
        "multi_limit",
        "interference",
        MATH + "multi_limit.limits_of",
        result(times(0.999)),
        "suboptimal",
    ),
    ("multi_limit", "mimo", MATH + "multi_limit.matrices_of", result(np.conj), "undecided"),
    ("bit_loading", "", EXACT + "bit_loading.load_vector", argument(3, times(1.5)), "violates"),
    ("bit_loading", "", EXACT + "bit_loading.load_vector", argument(3, times(0.5)), "undecided"),
    (
        "bit_loading",
        "total_bits",
        EXACT + "bit_loading.load_vector",
        argument(0, times(2)),
        "violates",
    ),
    ("sinr_sum_rate", "", MATH + "links.most_power", result(times(1.001)), "violates"),
    ("sinr_sum_rate", "", EXACT + "sinr_sum_rate.network_of", argument(0, shuffled), "undecided"),
    ("sinr_max_min", "", EXACT + "sinr_max_min._balance", argument(3, times(1.01)), "undecided"),
    ("sinr_max_min", "budget", EXACT + "sinr_max_min._balance", argument(6, times(2)), "violates"),
    ("sinr_min_power", "", MATH + "links.direct_gains", result(times(1.001)), "violates"),
    ("sinr_min_power", "", MATH + "links.direct_gains", result(times(0.999)), "suboptimal"),
]


def problem_for(kind, features):
    if features == "custom":
        return generate(kind=kind, size=16)._with(utility=(np.log1p, lambda snr: 1 / (1 + snr)))
    problem = generate("mimo" if "mimo" in features else None, kind, features=features, size=16)
    if "interference" in features:
        return problem._with(interference_limits=problem.interference_limits / 50)
    return problem


def put_fault(patch, path, mutate):
    """Replaces the helper wherever it is imported. A judge that shared it would be faulty too."""
    home, _, name = path.rpartition(".")
    helper = getattr(import_module(home), name)
    faulty = mutate(helper)
    for module in [module for name, module in sys.modules.items() if name.startswith("gwf")]:
        for holder in (vars(module), *(v for v in vars(module).values() if type(v) is dict)):
            for key in [key for key, value in holder.items() if value is helper]:
                patch.setitem(holder, key, faulty)


def test_every_kind_has_a_fault_that_is_a_definite_failure():
    assert {kind for kind, *_, status in FAULTS if status != "undecided"} == set(KINDS)


@pytest.mark.parametrize(
    ("kind", "features", "path", "mutate", "status"),
    FAULTS,
    ids=[f"{kind}-{path.rpartition('.')[2]}-{status}" for kind, _, path, _, status in FAULTS],
)
def test_a_fault_is_caught_and_fails_no_right_answer(kind, features, path, mutate, status):
    right = gwfbench.solve(problem_for(kind, features))
    with pytest.MonkeyPatch.context() as patch:
        put_fault(patch, path, mutate)
        problem = problem_for(kind, features)
        wrong = gwfbench.solve(problem)
        verdict = verify(problem, wrong)
        assert verdict.status == status, verdict.reason
        assert not verify(problem, replace(wrong, multipliers=None)).optimal
        on_right = verify(problem, replace(right, multipliers=None))
        assert on_right.status in ("optimal", "undecided"), on_right.reason
    optimum, sign = right.objective, 1 if maximises(problem) else -1
    for each in (verdict, on_right):
        assert not sign * (each.best - optimum) > 1e-9 * optimum
        assert sign * (each.bound - optimum) >= -1e-9 * optimum
    assert verify(problem_for(kind, features), wrong).status in ("violates", "suboptimal")


def test_conjugated_factors_exceed_an_interference_limit_many_times(monkeypatch):
    h, g = np.random.default_rng(0).normal(size=(2, 4, 2)) @ [1, 1j]
    problem = MultiLimit(
        channels=h[None, None], budget=1, cross_channels=g[None, None], interference_limits=0.001
    )
    put_fault(monkeypatch, MATH + "multi_limit.factors_of", result(np.conj))
    solution = gwfbench.solve(problem)
    heard = (g @ solution.covariances[0] @ g.conj()).real
    verdict = verify(problem, solution)
    assert (verdict.status, verdict.constraint) == ("violates", "interference")
    assert verdict.violation == pytest.approx(heard / 0.001 - 1)
    assert verdict.violation > 10


@pytest.mark.parametrize("kind", ["max_rate", "min_power"])
@pytest.mark.parametrize("features", ["", "mimo,peaks"])
@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_the_batched_judge_believes_no_faulty_exact(monkeypatch, kind, features, factor):
    batch = batch_from([generate(kind=kind, features=features, size=8, seed=s) for s in range(5)])
    right = gwfbench.solve(batch)
    fault = result(lambda found: (found[0] * factor, found[1] / factor))
    put_fault(monkeypatch, EXACT + "batch._poured", fault)
    assert not verify(batch, gwfbench.solve(batch)).optimal.any()
    assert verify(batch, right.power if right.covariances is None else right.covariances)


def test_a_tiny_price_from_exact_cannot_turn_rounding_into_a_bound(monkeypatch):
    limits = {"gains": [0.3, 1.7, 0], "peaks": [1.1, 2.3, np.inf]}
    reach = gwfbench.solve(gwfbench.MaxRate(**limits, budget=9)).objective
    wasteful = np.array([1.1, 2.3, 3.4])
    for price in np.arange(1, 20) * 2.0**-52 / 3.4:
        hint = gwfbench.Allocation(wasteful, multipliers={"power": price})
        monkeypatch.setattr(EXACT + "min_power.solve", lambda _, hint=hint: hint)
        for rate in reach * (1 + np.arange(-2, 4) * 2.0**-52):
            assert not verify(MinPower(**limits, rate=rate), wasteful).optimal


def test_a_false_claim_of_infeasibility_is_no_proof(monkeypatch):
    def refuse(problem):
        raise gwfbench.Infeasible("the rates are out of reach")

    problem = MultiUser(gains=[[1, 2]], rates=[2])
    right = bare(gwfbench.solve(problem))
    monkeypatch.setattr(EXACT + "multiuser.solve", refuse)
    assert verify(problem, right).status == "undecided"


def absurd(multipliers, random):
    for factor in (0, -1, 1e-300, 1e-20, 1e-8, 0.9, 1e8, 1e20, 1e300, np.inf, np.nan):
        for names in (multipliers, *([name] for name in multipliers)):
            with np.errstate(all="ignore"):
                yield multipliers | {name: multipliers[name] * factor for name in names}
    yield {name: v * random.exponential(size=np.shape(v)) for name, v in multipliers.items()}
    yield {}


@pytest.mark.parametrize("kind", sorted(KINDS.keys() - {"completion", "sinr_sum_rate"}))
def test_no_multipliers_from_exact_reverse_a_verdict(kind):
    random = np.random.default_rng(0)
    for seed, snr_db in enumerate([-60, 0, 20, 60]):
        features = [each for each in KINDS[kind].features if random.random() < 0.6]
        problem = generate(kind=kind, features=features, size=5, seed=seed, snr_db=snr_db)
        solution = gwfbench.solve(problem)
        answers = [bare(solution) * factor for factor in (1, 1 - 1e-7, 0.999, 1.001)]
        expected = [verify(problem, answer).optimal for answer in answers]
        for multipliers in absurd(dict(solution.multipliers), random):
            hint = replace(solution, multipliers=multipliers)
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr(f"{EXACT}{kind}.solve", lambda _, hint=hint: hint)
                for answer, is_right in zip(answers, expected):
                    verdict = verify(problem, answer)
                    assert verdict.optimal == is_right or not verdict.decided, (seed, multipliers)
