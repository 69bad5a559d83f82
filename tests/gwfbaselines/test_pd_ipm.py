import pytest
from hypothesis import given
from hypothesis import strategies as st

import gwfbench
from gwfbench._evaluation.kind_calls import KindCalls
from gwfbench._evaluation.settings import Settings
from gwfbench._evaluation.workers.pool import WorkerPool
from gwfbench._solvers import resolve
from gwfbench._solvers.counting import count
from gwfbench._workflows.compare.suite import read_suite
from gwfbench.generators import generate
from support import CASES, certified, problems

KINDS = ("max_rate", "min_power", "harvest")


@pytest.mark.parametrize("name", [name for name in CASES if CASES[name].problem.kind in KINDS])
def test_on_every_known_case(name):
    if CASES[name].objective is None:
        with pytest.raises(gwfbench.Infeasible):
            gwfbench.solve(CASES[name].problem, "pd-ipm")
    else:
        certified(CASES[name].problem, "pd-ipm", 1e-6)


def test_is_certified_on_the_standard_suite():
    taken = [
        each.problem
        for each in read_suite("standard", 0, KindCalls(WorkerPool(), Settings()))
        if each.problem.kind in KINDS
    ]
    assert len(taken) > 80
    assert all(certified(problem, "pd-ipm", 1e-6).iterations < 30 for problem in taken)


@pytest.mark.parametrize("kind", KINDS)
@given(data=st.data())
def test_is_certified_on_any_generator(kind, data):
    certified(data.draw(problems(kind, [-30, 0, 30])), "pd-ipm", 1e-6)


def test_records_the_objective_and_the_gap_at_each_iteration():
    solution = certified(generate("thesis-4.6", "harvest"), "pd-ipm", 1e-6)
    assert len(solution.trace) == len(solution.trace_gaps) == solution.iterations + 1
    assert solution.trace[-1] == pytest.approx(solution.objective)
    assert solution.trace_gaps[-1] < 1e-9 < 0.1 < solution.trace_gaps[0]


def test_an_iteration_costs_in_proportion_to_the_epochs():
    costs = []
    for size in (20, 160):
        problem = generate(kind="harvest", size=size, features="grid_peaks")
        iterations = gwfbench.solve(problem, "pd-ipm").iterations
        costs.append(count(resolve("pd-ipm"), problem).operations / iterations / size)
    assert costs[1] == pytest.approx(costs[0], rel=0.1)
