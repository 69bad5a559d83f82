"""A costly reference solver runs once for each problem, whoever needs its answer."""

import pickle
import runpy
from collections import Counter, OrderedDict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gwfbench
from gwfbench._core.batch import batch_from
from gwfbench._evaluation.references import NO_REFERENCES
from gwfbench._io.problem_json import problems_text
from gwfbench._kinds.sinr_sum_rate import judge
from gwfbench._utils import pacing
from gwfbench.generators import generate
from gwfsolvers._exact import sinr_sum_rate

# Any process that loads this file logs its searches. So a solver's worker logs its own.
SOLVERS = """
import gwfbench
from gwfsolvers._exact import sinr_sum_rate as module

def logged(problem, solve=module.solve):
    with open("searches", "a") as log:
        log.write(problem._digest() + "\\n")
    return solve(problem)

module.solve = logged

def too_loud(problem):
    return 1.5 * problem.peaks

@gwfbench.solver("sinr_sum_rate", batched=True)
def network(gains, peaks):
    return (peaks / 2).astype("float32")
"""
GAINS = np.random.default_rng(0).exponential(size=(9, 6, 6))
BATCH = gwfbench.SinrSumRate.batch(gains=GAINS, peaks=1, max_nodes=1)
LINK_KINDS = ["sinr_sum_rate", "sinr_max_min", "sinr_min_power"]


@pytest.fixture
def searches(cli, monkeypatch):
    """Returns how many problems have been searched how often, since it was last called."""
    monkeypatch.setattr(sinr_sum_rate, "solve", sinr_sum_rate.solve)
    monkeypatch.setattr(judge, "remembered", OrderedDict())
    # The judge's own cache is small, and no worker shares it, so nothing may rely on it.
    monkeypatch.setattr(judge, "_MOST_REMEMBERED", 2)
    Path("my.py").write_text(SOLVERS)
    runpy.run_path("my.py")

    def counted():
        digests = Path("searches").read_text().split()
        Path("searches").unlink()
        return Counter(Counter(digests).values())

    return counted


@pytest.mark.parametrize("solvers", [["equal", "exact"], ["equal"]])
@pytest.mark.parametrize("problems", [BATCH, [BATCH[0], BATCH[1]._with(budget=2)]])
def test_a_sweep(searches, problems, solvers):
    assert gwfbench.sweep(problems, solvers, over="peaks=1,2").bracketed.all()
    assert searches() == {1: 2 * len(problems)}


def test_batch_verdicts_and_repaired_answers(searches):
    solution = gwfbench.solve(BATCH)
    assert gwfbench.verify(BATCH, solution).feasible.all()
    answers = solution.power * np.linspace(0.6, 1.4, 9)[:, None]
    judge.remembered.clear()
    assert searches() == {1: 9}
    assert {*gwfbench.verify(BATCH, answers).status} == {"suboptimal", "undecided", "violates"}
    assert searches() == {1: 9}
    table = gwfbench.verify_answers(BATCH, answers, ["exact", "equal"], repair=True)
    assert (table.repaired.tolist(), searches()) == ([4, 0, 0], {1: 9})


@pytest.mark.parametrize("limit", [1, 9])
def test_the_solve_command(searches, cli, limit):
    Path("p.json").write_text(problems_text(list(BATCH[:limit])))
    assert cli("solve", "p.json").out.count("undecided") == limit
    assert searches() == {1: limit}


@pytest.mark.long
def test_solvers_in_workers_search_for_nothing(searches):
    solvers = ["my.py:too_loud", "my.py:network", "exact"]
    table = gwfbench.sweep(BATCH, solvers, over="peaks=1,2")
    assert (table.violates.tolist(), searches()) == ([9, 0, 0] * 2, {1: 18})
    table = gwfbench.verify_answers(BATCH, None, solvers, repair=True)
    assert (table.counted.tolist(), searches()) == ([9] * 3, {1: 9})


def test_no_proof_is_kept():
    known = NO_REFERENCES.including(batch := BATCH._with(max_nodes=10**5))
    assert [known.answer_to(problem).multipliers for problem in batch] == [None] * 9
    assert len(pickle.dumps(known)) < 9 * 1000


def test_slow_work_is_cut_finely_and_quick_work_is_not(monkeypatch):
    def lengths(seconds_each):
        clock, found = [0.0], []
        monkeypatch.setattr(pacing, "time", type("Clock", (), {"perf_counter": lambda: clock[0]}))
        for part in pacing.paced(range(200)):
            clock[0] += seconds_each * len(part)
            found.append(len(part))
        return found

    monkeypatch.setattr(pacing, "cores", lambda: 2)
    assert lengths(3.0) == [2] * 100
    assert lengths(1e-4) == [2, 8, 32, 64, 64, 30]


def test_a_slow_sweep_stores_its_work_as_it_goes(searches, monkeypatch):
    monkeypatch.setattr("gwfbench._workflows.sweep.figure.figure_files", lambda *_: {})
    whole = gwfbench.sweep(BATCH, over="peaks=1")
    searches()
    monkeypatch.setattr("gwfbench._workflows.sweep.job._SECONDS_FOR_A_PIECE", -1)
    monkeypatch.setattr(pacing, "cores", lambda: 2)
    solve = sinr_sum_rate.solve

    def interrupted(problem):
        if problem not in list(BATCH[:2]):
            raise KeyboardInterrupt
        return solve(problem)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(sinr_sum_rate, "solve", interrupted)
        gwfbench.sweep(BATCH, over="peaks=1", out="run")
    resumed = gwfbench.sweep(BATCH, over="peaks=1", out="run")
    assert searches() == {1: 9}
    pd.testing.assert_frame_equal(resumed, whole, check_exact=True)


@pytest.mark.parametrize(
    ("kind", "over"),
    [
        *((kind, over) for kind in LINK_KINDS for over in ("size=1,3", "self_gains=0,0.01")),
        *((kind, "peaks=1e3,1e4") for kind in LINK_KINDS),
        *((kind, f"{name}=1,2") for kind in LINK_KINDS[:2] for name in ("budget", "weights")),
        *((kind, "group_max=0.1,1") for kind in LINK_KINDS[:2]),
        ("sinr_sum_rate", "max_nodes=1,100000"),
        ("sinr_min_power", "targets=0.001,0.01"),
    ],
)
def test_a_sweep_over_each_field_of_interfering_links(kind, over):
    given = {} if over.startswith("size") else {"size": 3}
    given |= {"features": "groups"} if over.startswith("group") else {}
    table = gwfbench.sweep(kind=kind, solvers="exact", over=over, draws=3, **given)
    assert (table.optimal + table.undecided + table.infeasible).tolist() == [3, 3]
    assert table.counted.min() > 0


@pytest.mark.parametrize(("kind", "factor"), [*zip(LINK_KINDS, [1.03, 1.03, 0.97])])
def test_a_repair_for_interfering_links(kind, factor):
    batch = batch_from([generate(kind=kind, size=4, seed=seed) for seed in range(3)])
    answers = factor * gwfbench.solve(batch).power
    before, after = (gwfbench.verify_answers(batch, answers, repair=r) for r in (False, True))
    assert (before.violates[0], after.repaired[0], after.counted[0]) == (3, 3, 3)
    assert after["mean"][0] == pytest.approx(gwfbench.solve(batch).objective.mean(), rel=0.03)
