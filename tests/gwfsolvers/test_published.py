import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import gwfbench
from gwfbench._io.cases import cases
from gwfbench._solvers import registered, resolve
from gwfbench.generators import generate
from support import CASES, certified, problems

PUBLISHED = [name for name, point in registered().items() if "_published" in point.value]
FLAWED = {"hpa1", "hpaf", "rgwfmt", "yu-cioffi"}
INEXACT = {name for name in PUBLISHED if resolve(name).declaration.inexact}


def takes(solver, problem):
    narrower = {
        "p-wfgpp": "group_min" in problem._given(),
        "iwf": "budgets" not in problem.features,
        "rgwfmt": "time" not in problem._given(),
    }
    return not (resolve(solver).declaration.refusal(problem) or narrower.get(solver))


@pytest.mark.parametrize(
    ("solver", "name"),
    [
        (solver, name)
        for solver in PUBLISHED
        for name, case in cases("published").items()
        if takes(solver, case.problem)
        and solver != "rgwfmt"
        and (solver, name) not in {("hpaf", "he-5.3.1")}
    ],
)
def test_reproduces_the_published_cases(solver, name):
    solution = certified(CASES[name].problem, solver, 1e-8)
    assert solution.objective == pytest.approx(CASES[name].objective, rel=1e-8)


@pytest.mark.parametrize("solver", sorted(set(PUBLISHED) - FLAWED - INEXACT))
@settings(max_examples=60)
@given(data=st.data())
def test_is_optimal_within_its_features(solver, data):
    declared = resolve(solver).declaration
    problem = data.draw(problems(min(declared.kinds), [-20, 0, 20], declared.features))
    if solver == "p-wfgpp":
        problem = problem._with(group_min=None)
    assume(takes(solver, problem))
    certified(problem, solver, 1e-6 if "iwf" in solver else 1e-8)


@pytest.mark.parametrize(
    ("solver", "name", "objective"),
    [
        ("hpa1", "hpa1-falls-short", 6.871959),
        ("hpaf", "he-5.3.1", np.log2(9.25)),
        ("rgwfmt", "he-4.6-ex1-prepaid", 2.253128),
        ("rgwfmt", "he-4.6-ex1-continuous", 2.253128),
    ],
)
def test_the_papers_flaws_are_kept(solver, name, objective):
    problem = CASES[name].problem
    verdict = gwfbench.verify(problem, gwfbench.solve(problem, solver))
    assert (verdict.status, verdict.objective) == ("suboptimal", pytest.approx(objective, abs=2e-6))


def test_yu_cioffi_says_when_it_cycles():
    solution = gwfbench.solve(CASES["iwf-cycles"].problem, "yu-cioffi")
    assert (solution.converged, solution.iterations) == (False, 500)
    assert "did not converge" in solution.message
    assert np.ptp(solution.trace[-10:]) > 0.5


@pytest.mark.parametrize("features", ["", "costs", "bc"])
def test_yu_cioffi_converges_under_a_light_load(features):
    problem = generate(kind="multiuser", size=32, bits_per_tone=1, features=features)
    assert certified(problem, "yu-cioffi", 1e-6).converged


def test_a_feature_that_a_solver_lacks_is_named():
    with pytest.raises(gwfbench.Unsupported, match="gwf does not handle peaks"):
        gwfbench.solve(CASES["he-2.6-ex1"].problem, "gwf")
