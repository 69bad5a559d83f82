"""The judge's check of a branch and bound: true bounds on boxes, and no trust in a proof."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gwfbench import Allocation, SinrSumRate, solve, verify
from gwfbench._core import search_proof
from gwfbench._core.compiling import Matrix, OutMatrix, Vector, compiled
from gwfbench._core.search_proof import Cluster, Part, SearchProof
from gwfbench._kinds._links.problem import most_power
from gwfbench._kinds.sinr_sum_rate import box_bounds
from gwfbench._kinds.sinr_sum_rate.box_bounds import HIGH, LOW, TOP
from gwfbench._kinds.sinr_sum_rate.checker import proved_bound
from gwfbench._kinds.sinr_sum_rate.network import network_of
from gwfbench.generators import generate
from gwfsolvers._exact import sinr_sum_rate
from gwfsolvers._exact.sinr_sum_rate.answers import Answer
from gwfsolvers._exact.sinr_sum_rate.search import Search
from support import LINK_CASES, problems

KIND = "sinr_sum_rate"
SNRS = [-60, -10, 0, 10, 30, 60]


@compiled
def bound_of(
    work: OutMatrix,
    cross: Matrix,
    cross_t: Matrix,
    members: Matrix,
    limits: Vector,
    prices: Vector,
    count: int,
) -> float:
    return box_bounds.bound(work, cross, cross_t, members, limits, prices, count)


@compiled
def tightened(
    work: OutMatrix, cross: Matrix, cross_t: Matrix, members: Matrix, limits: Vector
) -> bool:
    return box_bounds.tighten(work, cross, cross_t, members, limits)


def sum_rates(problem, powers):
    """In nats, and minus infinity where a limit is broken."""
    cross = problem.gains * (1 - np.eye(problem.size))
    heard = 1 + powers @ cross.T + problem.self_gains * powers
    members = problem.groups[:, None] == np.arange(problem.group_max.size)
    is_allowed = (powers.sum(axis=1) <= problem.budget) & (
        powers @ members <= problem.group_max
    ).all(axis=1)
    rates = np.log1p(problem.gains.diagonal() * powers / heard) @ problem.weights
    return np.where(is_allowed, rates, -np.inf)


def box_around(problem, point, random):
    """The judge's network, holding a random box. Its sides may be wide, narrow or flat."""
    top = most_power(problem) * (problem.gains.diagonal() > 0)
    network, point = network_of(problem)[0], np.minimum(point, top)
    reach = random.choice([0, 1e-6, 1e-2, 0.5, 1], (2, problem.size))
    low, high = point * (1 - reach[0]), np.minimum(point + (top - point) * reach[1], top)
    network.work[LOW, : top.size], network.work[HIGH, : top.size] = low, high
    return network, low, high


@given(problem=problems(KIND, SNRS), seed=st.integers(0, 10**6))
def test_no_point_of_a_box_is_above_its_bound(problem, seed):
    random = np.random.default_rng(seed)
    for _ in range(10):
        centre = most_power(problem) * random.random(problem.size) ** random.choice([1, 8])
        network, low, high = box_around(problem, centre, random)
        shares = np.clip(random.uniform(-0.5, 1.5, (2000, problem.size)), 0, 1) ** random.choice(
            [1, 6]
        )
        highest = sum_rates(problem, low + (high - low) * shares).max()
        count = int(random.integers(1, 7))
        prices = random.exponential(size=(count, network.limits.size)) / network.limits
        prices *= random.choice([0, 1e-3, 1]) * max(highest, 0)
        assert bound_of(*network, prices.ravel(), count) >= highest * (1 - 1e-12)


def test_the_bound_closes_in_with_the_square_of_the_width():
    problem, excess = generate(kind=KIND, size=4, features="weights,self_gains"), []
    for width in (1e-2, 1e-3):
        network = network_of(problem)[0]
        network.work[LOW], network.work[HIGH] = 0.5, 0.5 + width
        corners = 0.5 + width * (np.arange(16)[:, None] >> np.arange(4) & 1)
        excess.append(bound_of(*network, np.empty(0), 1) - sum_rates(problem, corners).max())
    assert 0 < excess[1] < excess[0] / 50


@given(problem=problems(KIND, SNRS), seed=st.integers(0, 10**6))
def test_tightening_keeps_the_optimum(problem, seed):
    """The answer is only close to a KKT point, so the box has a margin around it."""
    random, best = np.random.default_rng(seed), solve(problem).power
    margin = 1e-3 * most_power(problem)
    for _ in range(5):
        network, low, high = box_around(problem, best, random)
        work = network.work[:, : problem.size]
        work[LOW], work[HIGH] = np.maximum(low - margin, 0), np.minimum(high + margin, work[TOP])
        for _ in range(3):
            assert tightened(*network) or not best.any()
        inside = np.clip(best, work[LOW], work[HIGH]) * (1 - 1e-11)
        found, optimum = sum_rates(problem, np.array([inside, best * (1 - 1e-11)]))
        assert found >= optimum * (1 - 1e-6)


@pytest.fixture(params=["", "weights,budget,groups,self_gains"])
def solved(request):
    problem = generate(kind=KIND, size=7, snr_db=10, seed=3, features=request.param)
    solution = solve(problem)
    proof = solution.multipliers["proof"]
    assert proved_bound(problem, proof) == pytest.approx(solution.objective, rel=1e-10)
    return problem, solution, proof


def with_part(proof, **changes):
    """The first part of the proof is changed."""
    (first,), *rest = proof.rounds
    return replace(proof, rounds=((first._replace(**changes),), *rest))


def actions_of(proof):
    return proof.rounds[0][0].steps & 7


def test_a_missing_leaf_is_rejected(solved):
    problem, solution, proof = solved
    steps, leaves = proof.rounds[0][0].steps, np.flatnonzero(actions_of(proof) == search_proof.LEAF)
    for leaf in leaves[:: len(leaves) // 10][:-1]:
        cut_short = with_part(proof, steps=steps[:leaf].copy())
        assert proved_bound(problem, cut_short) > solution.objective * (1 + 1e-6)
        without = with_part(proof, steps=np.delete(steps, leaf))
        assert proved_bound(problem, without) > solution.objective * (1 + 1e-6)


def test_a_missing_part_or_round_is_rejected():
    problem = generate(kind=KIND, size=14, snr_db=0)
    solution = solve(problem)
    proof = solution.multipliers["proof"]
    first, second, *rest = proof.rounds
    for rounds in [(first,), (first, second[1:], *rest), (first, second[:1] * 16, *rest), ()]:
        assert proved_bound(problem, replace(proof, rounds=rounds)) > solution.objective * 1.001


def test_a_loosened_bound_is_rejected(solved):
    """A proof holds no bounds, so this one discards boxes that it has not bounded well enough."""
    problem, solution, proof = solved
    steps, actions = proof.rounds[0][0].steps, actions_of(proof)
    too_early = np.where(actions == search_proof.SPLIT, np.uint32(search_proof.LEAF), steps)
    too_much = np.where(actions == search_proof.DROP_ABOVE, steps & np.uint32(0xFFFF), steps)
    unbounded = steps[actions != search_proof.BOUND]
    for changed in (too_early, too_much, unbounded):
        assert proved_bound(problem, with_part(proof, steps=changed)) > solution.objective * 1.001


def test_a_search_that_discarded_too_much_certifies_no_worse_answer(solved, monkeypatch):
    problem, solution, _ = solved
    worse = solution.power / 2
    search = Search(sinr_sum_rate.network_of(problem), Answer(0.0, worse), level=solution.objective)
    assert search.run(10**6)
    loose = Allocation(worse, multipliers={"proof": SearchProof(tuple(search.rounds), worse)})
    assert verify(problem, loose).status == "suboptimal"
    monkeypatch.setattr("gwfsolvers._exact.sinr_sum_rate.solve", lambda _: loose)
    assert not verify(problem._with(max_nodes=99), loose).optimal


def test_the_proof_of_another_problem_is_rejected(solved):
    problem, solution, proof = solved
    others = [generate(kind=KIND, size=size, snr_db=20).gains for size in (7, 3, 12)]
    for other in (
        problem._with(gains=problem.gains.T),
        problem._with(gains=problem.gains * 1.01),
        problem._with(gains=others[0]),
        *(SinrSumRate(gains=gains, peaks=1) for gains in others[1:]),
    ):
        assert proved_bound(other, proof) >= solve(other).objective
    other = problem._with(gains=others[0])
    assert verify(other, solution).status == "suboptimal"


@given(problem=problems(KIND, SNRS), seed=st.integers(0, 10**6))
def test_no_damage_to_a_proof_gives_a_bound_below_the_optimum(problem, seed):
    random, solution = np.random.default_rng(seed), solve(problem)
    proof = solution.multipliers["proof"]
    _, steps, prices = proof.rounds[0][0]
    for share in (0.003, 0.03, 1):
        noise = search_proof.packed(
            *(random.integers(most, size=steps.size) for most in (8, problem.size + 2, 4))
        )
        places = random.integers(2**16, size=steps.size) << 16 | steps & 0xFFFF
        noise = np.where(np.isin(steps & 7, [2, 3, 4]), places, noise)
        damaged = np.where(random.random(steps.size) < share, noise, steps).astype(np.uint32)
        factors = random.choice([0, -1, 1e-300, 1e20, 1e300, np.inf, np.nan], prices.size)
        with np.errstate(all="ignore"):
            absurd = np.where(random.random(prices.size) < share, (prices + 1) * factors, prices)
        for changes in ({"steps": damaged}, {"prices": absurd}):
            assert proved_bound(problem, with_part(proof, **changes)) >= solution.objective


@pytest.mark.parametrize(
    "changes",
    [
        {"boxes": np.array([5])},
        {"boxes": np.array([], int)},
        {"boxes": np.array([False])},
        {"boxes": [0]},
        {"steps": np.ones(3)},
        {"steps": None},
        {"prices": "none"},
    ],
    ids=str,
)
def test_a_malformed_proof_proves_nothing_and_fails_no_right_answer(solved, changes):
    problem, solution, proof = solved
    malformed = with_part(proof, **changes)
    assert proved_bound(problem, malformed) == proved_bound(problem, None) > 2 * solution.objective
    assert verify(problem, replace(solution, multipliers={"proof": malformed})).optimal


def test_a_stack_that_grows_too_deep_ends_the_part(solved):
    problem, _, proof = solved
    steps = np.full(5000, search_proof.packed(search_proof.SPLIT, 0, 9), np.uint32)
    deep = replace(proof, rounds=((Part(np.array([0]), steps, np.empty(0)),),))
    assert proved_bound(problem, deep) == proved_bound(problem, None)


def test_a_local_optimum_from_wmmse_is_caught():
    problem = generate(kind=KIND, size=10, snr_db=20)
    local = solve(problem, "wmmse")
    verdict = verify(problem, local)
    assert (local.converged, verdict.status) == (True, "suboptimal")
    assert verdict.gap == pytest.approx(1 - local.objective / solve(problem).objective)
    assert verdict.gap > 0.01


def test_the_best_on_off_allocation_is_caught():
    problem = LINK_CASES["mapel-sum"].problem
    corners = problem.peaks * (np.arange(16)[:, None] >> np.arange(4) & 1)
    verdict = verify(problem, corners[sum_rates(problem, corners).argmax()])
    assert verdict.status == "suboptimal"
    assert verdict.best == pytest.approx(LINK_CASES["mapel-sum"].objective, rel=1e-7)


@pytest.mark.parametrize("name", ["mapel-sum", "mapel-fair", "least-3"])
def test_the_optimum_of_the_transposed_matrix_is_caught(name):
    problem = LINK_CASES[name].problem
    problem = problem._with(peaks=problem.peaks * 99) if name == "least-3" else problem
    transposed = solve(problem._with(gains=problem.gains.T))
    assert verify(problem, transposed).status in ("suboptimal", "violates")


def test_an_open_bracket_still_fails_an_answer_that_is_known_to_be_worse():
    problem = generate(kind=KIND, size=20)._with(max_nodes=10)
    solution = solve(problem)
    assert verify(problem, solution.power).status == "undecided"
    verdict = verify(problem, replace(solution, power=problem.peaks))
    assert verdict.status == "suboptimal"
    assert verdict.gap == pytest.approx(1 - verdict.objective / solution.objective)


def test_numbers_that_could_overflow_get_only_the_bound_without_interference():
    problem = SinrSumRate(gains=[[1e70, 1e70], [1e70, 1e70]], peaks=1, max_nodes=100)
    verdict = verify(problem, [1, 0])
    assert (verdict.status, verdict.bound) == ("undecided", pytest.approx(2 * np.log2(1e70)))


@pytest.mark.parametrize("features", ["", "weights,groups,self_gains", "budget"])
def test_clusters_give_a_true_bound_only_if_they_hold_each_link_once(features):
    problem = generate("pairs", KIND, size=9, side=3000, features=features)
    solution, first, second = solve(problem), (0, 2, 4, 6, 8), (1, 3, 5, 7)

    def bound_from(*members):
        alone = (SinrSumRate(**problem._taken("channel", np.array(each))) for each in members)
        rounds = (solve(each).multipliers["proof"].rounds for each in alone)
        clusters = tuple(map(Cluster, members, rounds))
        return proved_bound(problem, SearchProof((), solution.power, clusters=clusters))

    trivial = proved_bound(problem, None)
    assert solution.objective < bound_from(first, second) < trivial
    for members in [(first,), (first, second[1:]), (first, (*second, 1)), (first, (1, 3, 5, -2))]:
        assert bound_from(*members) == trivial
