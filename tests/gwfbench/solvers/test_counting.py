import math

import numpy as np
import pytest

import gwfbench
from gwfbench._kinds.registry import KINDS
from gwfbench._solvers import registered, resolve
from gwfbench._solvers.counting import count
from gwfbench._solvers.counting.tally import Uncountable
from gwfbench.generators import generate
from support import UNCOUNTED

PROBLEM = gwfbench.MaxRate(gains=[4, 3, 2, 1, 5], budget=5)


def in_numpy(problem):
    gains = np.asarray(problem.gains, dtype=float)
    scores = np.log1p(np.maximum(gains - 2, 0))
    np.argsort(gains)
    return np.zeros(5) + problem.budget * scores / scores.sum()


def in_python(problem):
    scores = [math.log1p(max(float(gain) - 2, 0.0)) for gain in problem.gains]
    sorted(scores)
    total = sum(scores[1:], scores[0])
    return [0.0 + problem.budget * score / total for score in scores]


@pytest.mark.parametrize("function", [in_numpy, in_python])
def test_a_function_whose_count_is_known(function):
    """For K = 5: K each of -, *, / and +, and K - 1 additions in the sum."""
    tally = count(resolve(function), PROBLEM)
    assert tally.counts.pop("sorting") >= 4
    assert tally.counts == {"arithmetic": 24, "logical": 5, "elementary": 5}
    assert globals()["np"] is np
    assert "float" not in globals()


def test_a_kernel_whose_count_is_known():
    """Two wet steps: 4 for the depths, 5 to climb, 1 for the height and 7 to spread it."""
    tally = count(resolve("gwf"), gwfbench.MaxRate(gains=[2, 1], budget=1))
    assert (tally.counts["arithmetic"], tally.counts["logical"], tally.operations) == (16, 1, 17)


def test_the_count_follows_the_input_and_is_no_formula():
    few, many = (count(resolve("cwf"), PROBLEM._with(budget=b)).operations for b in (100, 0.01))
    assert few < many


@pytest.mark.parametrize(
    "name",
    [
        n
        for n, point in registered().items()
        if n != "equal" and "iwf" not in n and "_cvxpy" not in point.value
    ],
)
def test_every_compiled_solver_can_be_counted_with_all_its_features(name):
    found = resolve(name)
    skipped = UNCOUNTED | ({"bit_loading"} if name == "exact" else set())
    for kind in sorted(set(found.declaration.kinds or KINDS) - skipped):
        features = set(KINDS[kind].features)
        features &= features if found.declaration.features is None else found.declaration.features
        for mix in ({"continuous"} & features, features - {"utility"}):
            size = 3 if name == "mmp" else 6
            problem = generate(kind=kind, features=mix, size=size, bits_per_tone=0.5)
            problem = problem._with(group_min=None) if name == "p-wfgpp" else problem
            assert count(found, problem).operations > 6


@pytest.mark.parametrize(
    ("solver", "problem", "words"),
    [
        ("clarabel", PROBLEM, "compiled library"),
        (lambda problem: problem.gains.astype("float64") / 3, PROBLEM, "plain floats"),
        (lambda problem: np.ones(problem.size), generate("mimo"), "complex"),
        ("exact", generate(kind="sum_rate"), "complex"),
        ("exact", generate(kind="bit_loading"), "integer"),
        ("cwf", generate(size=3000, snr_db=-40), "counting stops"),
    ],
)
def test_no_partial_count_is_given(solver, problem, words):
    with pytest.raises(Uncountable, match=words):
        count(resolve(solver), problem)
