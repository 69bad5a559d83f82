"""The published algorithms for links that interfere, and full power."""

import itertools
import signal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gwfbench
from gwfbench import SinrMinPower, SinrSumRate, solve
from gwfbench._solvers import resolve
from gwfbench.generators import generate
from gwfsolvers._published import box_queue, mmp
from support import feature_mixes, measured_data, problems

KIND = "sinr_sum_rate"


def sum_rates(problem, powers):
    signal = problem.gains.diagonal() * powers
    heard = 1 + powers @ problem.gains.T - signal + problem.self_gains * powers
    return np.log2(1 + signal / heard) @ problem.weights


def is_feasible(problem, powers, slack=1e-12):
    members = problem.groups[:, None] == np.arange(problem.group_max.size)
    return (
        ((powers >= 0) & (powers <= problem.peaks)).all(axis=-1)
        & (powers.sum(axis=-1) <= problem.budget * (1 + slack))
        & (powers @ members <= problem.group_max * (1 + slack)).all(axis=-1)
    )


def test_wmmse_takes_the_textbook_steps():
    problem = generate(kind=KIND, size=6, features="weights", snr_db=10)
    h, a, v, rates = np.sqrt(problem.gains.diagonal()), problem.weights, np.ones(6), []
    for _ in range(8):
        u = h * v / (1 + problem.gains @ v**2)
        w = 1 / (1 - u * h * v)
        v = np.minimum(a * w * u * h / ((a * w * u**2) @ problem.gains), 1)
        rates.append(sum_rates(problem, v**2))
    assert solve(problem, "wmmse").trace[:8] == pytest.approx(rates, rel=1e-12)


@pytest.mark.parametrize("features", ["", "weights,self_gains"])
def test_fp_takes_the_same_steps_as_wmmse(features):
    problem = generate(kind=KIND, size=10, features=features, snr_db=20)
    assert solve(problem, "fp").trace == pytest.approx(solve(problem, "wmmse").trace, rel=1e-9)


@pytest.mark.parametrize("solver", ["wmmse", "fp"])
@settings(max_examples=60)
@given(data=st.data())
def test_a_local_method_is_feasible_and_never_loses_rate(solver, data):
    problem = data.draw(problems(KIND, [-20, 0, 30], resolve(solver).declaration.features))
    solution = solve(problem, solver)
    rates = np.append(solve(problem, "equal").objective, solution.trace)
    assert is_feasible(problem, solution.power)
    assert (np.diff(rates) >= -1e-10 * rates[-1]).all()
    assert rates[-1] == pytest.approx(solution.objective, rel=1e-10)


@pytest.mark.parametrize("limits", [{}, {"groups": [0, 1, 0, 1], "group_max": [0.9, 5]}])
def test_without_interference_wmmse_is_water_filling(limits):
    gains, fields = [8, 4, 2, 1], {"budget": 2, "peaks": 0.8, "weights": [1, 2, 1, 1], **limits}
    found = solve(SinrSumRate(gains=np.diag(gains), **fields), "wmmse")
    best = solve(gwfbench.MaxRate(gains=gains, **fields))
    assert found.objective == pytest.approx(best.objective, rel=1e-7)


def test_a_local_method_says_when_it_runs_out_of_iterations():
    """At a high SNR, each step moves only a little power between the links."""
    solution = solve(SinrSumRate(gains=np.eye(2) * 1e4, weights=[1, 3], budget=1), "wmmse")
    assert (solution.converged, solution.iterations) == (False, 5000)
    assert "still rose" in solution.message


@pytest.mark.parametrize("solver", ["wmmse", "fp", "equal"])
def test_a_batch_gets_the_answers_of_its_entries(solver):
    batch = SinrSumRate.batch(gains=np.random.default_rng(0).exponential(9, (5, 4, 4)), peaks=2)
    singly = [solve(problem, solver).power for problem in batch]
    assert np.array_equal(solve(batch, solver).power, singly)


@pytest.mark.parametrize("solver", ["wmmse", "mmp", "equal", "clarabel"])
@pytest.mark.parametrize(
    ("fields", "bits"),
    [
        ({"budget": 0}, 0),
        ({"peaks": [0, 1]}, 2),
        ({"peaks": 1, "groups": [0, 2], "group_max": [0, 1, 1]}, 2),
        ({"peaks": 1, "weights": 0}, 0),
    ],
)
def test_limits_and_weights_of_zero(solver, fields, bits):
    solution = solve(SinrSumRate(gains=[[7, 1], [1, 3]], **fields), solver)
    assert solution.objective == pytest.approx(bits, abs=1e-7)


def test_equal_is_full_power_scaled_into_the_limits():
    fields = {"gains": np.ones((3, 3)), "peaks": [1, 3, 2]}
    assert solve(SinrSumRate(**fields), "equal").power.tolist() == [1, 3, 2]
    limited = gwfbench.SinrMaxMin(**fields, groups=[0, 0, 1], group_max=[3, 9], budget=4)
    assert solve(limited, "equal").power == pytest.approx([0.6, 1.8, 1.6])
    with pytest.raises(gwfbench.Unsupported):
        solve(SinrMinPower(gains=[[1]], targets=1), "equal")


@pytest.mark.parametrize("features", feature_mixes(KIND), ids="+".join)
def test_no_point_of_a_grid_beats_mmp_by_its_tolerance(features):
    grid = np.array(list(itertools.product(np.linspace(0, 1, 21), repeat=3)))
    for seed, snr_db in enumerate([-5, 5, 20]):
        problem = generate(kind=KIND, size=3, features=features, snr_db=snr_db, seed=seed)
        solution = solve(problem, "mmp")
        assert solution.converged
        assert is_feasible(problem, solution.power)
        best = sum_rates(problem, grid[is_feasible(problem, grid)]).max()
        assert solution.objective >= max(best, solve(problem, "wmmse").objective) - 0.01


@pytest.mark.parametrize(("links", "draws"), [(2, 100), (5, 50), (10, 5)])
def test_mmp_matches_its_published_optima(links, draws):
    gains = np.load(measured_data("interference_rayleigh_20.npy"))[:draws, :links, :links]
    published = pd.read_csv(measured_data("interference_optima.csv")).query("links == @links")
    found = solve(SinrSumRate.batch(gains=gains / 0.01, peaks=1), "mmp")
    assert found.objective == pytest.approx(published.bits[:draws].to_numpy(), abs=0.01)


def test_mmp_multiplies_huge_sinrs_without_overflow():
    solution = solve(SinrSumRate(gains=np.eye(8) * 1e60, peaks=1), "mmp")
    assert solution.converged
    assert solution.objective == pytest.approx(8 * np.log2(1e60), abs=0.01)


def test_mmp_stops_at_its_limits_and_bounds_its_loss(monkeypatch):
    problem = generate(kind=KIND, size=8, snr_db=20)
    best, hasty = solve(problem, "mmp"), solve(problem, "mmp(max_splits=300)")
    monkeypatch.setattr(mmp, "MOST_BYTES", 50_000)
    for stopped, words in [
        (hasty, "work limit after 300 "),
        (solve(problem, "mmp"), "memory limit"),
    ]:
        assert not stopped.converged
        assert words in stopped.message
        loss = float(stopped.message.partition("at most ")[2].split()[0])
        assert 0 < stopped.objective <= best.objective <= stopped.objective + loss
    with pytest.raises(gwfbench.GwfbenchError, match="positive numbers"):
        solve(problem, "mmp(tolerance=0)")


def test_mmp_gives_the_same_search_in_short_calls(monkeypatch):
    problem = generate(kind=KIND, size=6, snr_db=20)
    whole = solve(problem, "mmp")
    monkeypatch.setattr(mmp, "_WORK_PER_CALL", 1000)
    pieces = solve(problem, "mmp")
    assert (pieces.iterations, pieces.objective) == (whole.iterations, whole.objective)
    assert np.array_equal(pieces.trace, whole.trace)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")
def test_ctrl_c_stops_mmp_before_its_search_ends(monkeypatch):
    solve(generate(kind=KIND, size=2), "mmp")
    search, splits = mmp._search, []

    def watched(*args):
        if not splits:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
        splits.append(0)
        *state, splits[-1] = search(*args)
        return *state, splits[-1]

    monkeypatch.setattr(mmp, "_search", watched)
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            solve(generate(kind=KIND, size=30), "mmp")
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    assert max(splits) < 20_000


def test_the_queue_gives_the_highest_bound_first_and_reuses_its_slots():
    random, bounds, slots, held = np.random.default_rng(0), np.zeros(16), np.arange(16), {}
    for bound in random.integers(50, size=2000):
        if held:
            assert held[slots[0]] == bounds[0] == max(held.values())
        if len(held) == 16 or (held and random.random() < 0.48):
            first = slots[0]
            box_queue.drop_first(bounds, slots, len(held))
            del held[first]
        else:
            held[slots[len(held)]] = bound
            box_queue.push(bounds, slots, len(held) - 1, bound)
        assert sorted(slots) == list(range(16))


def test_foschini_miljanic_rises_to_the_optimum():
    solution = solve(SinrMinPower(gains=[[2, 1], [1, 2]], targets=1), "foschini-miljanic")
    assert solution.trace[:3].tolist() == [1, 1.5, 1.75]
    assert solution.power == pytest.approx([1, 1], rel=1e-12)


@pytest.mark.parametrize(
    ("fields", "words"), [({"targets": 3}, "without limit"), ({"targets": 1, "peaks": 0.9}, "peak")]
)
def test_foschini_miljanic_finds_targets_out_of_reach(fields, words):
    with pytest.raises(gwfbench.Infeasible, match=words):
        solve(SinrMinPower(gains=[[2, 1], [1, 2]], **fields), "foschini-miljanic")


def test_foschini_miljanic_says_when_it_is_too_slow():
    solution = solve(SinrMinPower(gains=np.ones((2, 2)), targets=1 - 1e-7), "foschini-miljanic")
    assert (solution.converged, solution.iterations) == (False, 100_000)
