"""The rules for the scales of constraints and gaps, on models that are made to fool them."""

import cvxpy as cp
import numpy as np
import pytest

import gwfbench
from gwfsolvers import waterfill
from support import posed

A = np.array([1, 2, 0.7])
CROSS = np.random.default_rng(0).uniform(0.01, 0.1, (3, 3))
CHANNEL = np.random.default_rng(1).normal(size=(3, 3, 2)) @ [1, 1j]
CASES = {}


def case(optimal=(), suboptimal=(), violates=()):
    """Each model is also solved by `clarabel`, whose answer must be optimal."""

    def register(model):
        answers = {"optimal": optimal, "suboptimal": suboptimal, "violates": violates}
        CASES[model.__name__] = model, answers
        return model

    return register


def nats(power, gains=A):
    return cp.log1p(cp.multiply(gains, power))


@case([A, A * (1 + 1e-5)], [1.01 * A, 0 * A])
def squares_with_an_optimum_of_zero():
    return cp.Problem(cp.Minimize(cp.sum_squares(cp.Variable(3) - A)))


@case([A, A * (1 + 1e-9)], [1.01 * A])
def the_same_multiplied_out():
    x = cp.Variable(3)
    return cp.Problem(cp.Minimize(cp.quad_form(x, np.eye(3)) - 2 * A @ x + A @ A))


@case([A, A * (1 + 1e-9)], [1.001 * A])
def a_norm_with_an_optimum_of_zero():
    return cp.Problem(cp.Minimize(cp.norm(cp.Variable(3) - A)))


@case([A, A * (1 + 1e-5)], [1.01 * A])
def a_divergence_with_an_optimum_of_zero():
    return cp.Problem(cp.Minimize(cp.sum(cp.kl_div(cp.Variable(3), A))))


@case([0 * A, 1e-11 * A, -1e-11 * A], [1e-3 * A], [-1e-3 * A])
def an_optimum_at_zero():
    x = cp.Variable(3)
    return cp.Problem(cp.Minimize(cp.sum_squares(x + A)), [x >= 0])


@case([0 * A, 1e-12 * A], [1e-2 * A])
def power_that_never_pays_in_watts():
    x = cp.Variable(3, nonneg=True)
    rate = cp.sum(cp.log(1e-13 + cp.multiply(1e-13 * A, x)) - np.log(1e-13))
    return cp.Problem(cp.Maximize(rate - 3 * cp.sum(x)), [cp.sum(x) <= 5])


@case([(A, 0), (A, 1e-11), A], [(A, 1e-2), 2 * A])
def no_overdraft_is_needed():
    x, overdraft = cp.Variable(3, nonneg=True), cp.Variable(nonneg=True)
    return cp.Problem(cp.Minimize(overdraft), [cp.sum(x) <= 5 + overdraft, x >= A])


@case([np.expm1(1) / A * (1 - 1e-10), 4 / A], [0.99 * np.expm1(1) / A])
def every_demand_can_be_met():
    x = cp.Variable(3, nonneg=True)
    return cp.Problem(cp.Minimize(cp.sum(cp.pos(1 - nats(x)))), [cp.sum(x) <= 50])


@case([[1, 1], [1 - 1e-9, 1]], [[0.999, 1]])
def terms_that_cancel_at_the_optimum():
    x = cp.Variable(2)
    return cp.Problem(cp.Maximize(x[0] - x[1]), [x[0] <= 1, x[1] >= 1])


LEAST_ERRORS = (np.log(A) + (100 - np.sum(np.log(A) / A)) / np.sum(1 / A)) / A


@case([LEAST_ERRORS], [0.999 * LEAST_ERRORS, [100, 0, 0]])
def an_error_rate_of_1e_15():
    x = cp.Variable(3, nonneg=True)
    return cp.Problem(cp.Minimize(cp.sum(cp.exp(-cp.multiply(A, x)))), [cp.sum(x) <= 100])


SPARE = A.sum() * (1 / 0.999 - 1)
LEAST_DELAY = A + SPARE * A**0.5 / np.sum(A**0.5)


@case(
    [LEAST_DELAY],
    [A + SPARE * np.array([1e-9, 0.5, 0.5 - 1e-9]), A],
    [A - [1, 0, 0], LEAST_DELAY * (1 + 9e-7)],
)
def a_queue_beside_its_pole():
    x = cp.Variable(3)
    return cp.Problem(cp.Minimize(A @ cp.inv_pos(x - A)), [cp.sum(x) <= A.sum() + SPARE])


@case([[-1e-12, 1], [0, 0]], [], [[-5, 1], [1.1, 0]])
def a_constant_objective():
    return cp.Problem(cp.Minimize(0), [cp.Variable(2, nonneg=True) <= 1])


@case([[2, 1]], [], [[-5, -6], [1, 2]])
def no_constant_at_all():
    x = cp.Variable(2)
    return cp.Problem(cp.Minimize(0), [x >= 0, x[0] >= x[1]])


@case([[1, 1e-12, 2e-12]], [], [[0.997, 1e-3, 2e-3]])
def an_ordering_of_idle_channels():
    x = cp.Variable(3, nonneg=True)
    rate = cp.sum(nats(x, np.array([5, 0.01, 0.01])))
    return cp.Problem(cp.Maximize(rate), [cp.sum(x) <= 1, x[1] >= x[2]])


@case([(A, A / A.sum() * 1e6)], [(A, np.full(3, 3e5))], [(A, np.array([-1, 1, 1.0]))])
def a_negative_denominator():
    x, y = cp.Variable(3), cp.Variable(3)
    cost = sum(cp.quad_over_lin(x[k], y[k]) for k in range(3))
    return cp.Problem(cp.Minimize(cost), [x >= A, cp.sum(y) <= 1e6])


@case([waterfill(A, 3)], [np.ones(3)])
def an_exact_geometric_mean():
    x = cp.Variable(3, nonneg=True)
    mean = cp.geo_mean(1 + cp.multiply(A, x), approx=False)
    return cp.Problem(cp.Maximize(mean), [cp.sum(x) <= 3])


@case([A / np.linalg.norm(A)], [A / 9], [A])
def a_second_order_cone():
    x, t = cp.Variable(3), cp.Variable()
    return cp.Problem(cp.Maximize(A @ x), [cp.SOC(t, x), t <= 1])


@case([waterfill(A, 3)], [np.ones(3)])
def an_exponential_cone():
    power, rates = cp.Variable(3, nonneg=True), cp.Variable(3)
    cone = cp.ExpCone(rates, np.ones(3), 1 + cp.multiply(A, power))
    return cp.Problem(cp.Maximize(cp.sum(rates)), [cone, cp.sum(power) <= 3])


@case([[0.3, 0.7]], [[0.5, 0.5]])
def a_power_cone():
    power, t = cp.Variable(2), cp.Variable()
    return cp.Problem(cp.Maximize(t), [cp.PowCone3D(*power, t, 0.3), cp.sum(power) <= 1])


EQUAL_SNRS = 1e-3 / A / np.sum(1 / A)


@case([EQUAL_SNRS], [0.9999 * EQUAL_SNRS])
def two_layers_of_auxiliary_variables():
    power, rates, t = cp.Variable(3, nonneg=True), cp.Variable(3), cp.Variable()
    limits = [t <= rates, rates <= cp.log(1e-13 + 1e-13 * cp.multiply(A, power))]
    return cp.Problem(cp.Maximize(t), [*limits, cp.sum(power) <= 1e-3])


@case([EQUAL_SNRS], [0.999 * EQUAL_SNRS])
def an_auxiliary_variable_whose_only_linear_limit_is_on_the_wrong_side():
    power, t = cp.Variable(3, nonneg=True), cp.Variable(nonneg=True)
    limits = [cp.square(t) <= cp.multiply(A, power), cp.sum(power) <= 1e-3]
    return cp.Problem(cp.Maximize(t), limits)


@case([[1, 0]], [[0.9, 0]])
def an_auxiliary_variable_of_which_more_is_not_better():
    power, t = cp.Variable(2, nonneg=True), cp.Variable()
    return cp.Problem(cp.Maximize(cp.sum(power) - (t - 1) ** 2), [t <= 3, cp.sum(power) <= 1])


NOMA = np.array([1e7, 1e3, 0.1])


@case([10 / NOMA], [20 / NOMA], [10 / NOMA * [0, 1, 1], 10 / NOMA * [0.999, 1, 1]])
def near_and_far_users_behind_an_auxiliary_variable():
    power, snr = cp.Variable(3, nonneg=True), cp.Variable(3)
    limits = [snr == cp.multiply(NOMA, power), snr[2] >= 10, snr[0] >= snr[1], snr[1] >= snr[2]]
    return cp.Problem(cp.Minimize(cp.sum(power)), limits)


@case([[0, 0, 1, 1], [1e-12, 1e-12, 1, 1]], [[0, 0, 1.5, 0.5]], [[1e-3, 0, 1, 0.999]])
def an_empty_battery():
    power, charge = cp.Variable(4, nonneg=True), cp.Variable(5, nonneg=True)
    balance = [charge[0] == 0, charge[1:] == charge[:-1] + np.array([0, 0, 2, 0]) - power]
    return cp.Problem(cp.Maximize(cp.sum(cp.log1p(power))), balance)


@case([], [np.full(3, 2e-7), [0, 1e-7, 1e-7]], [np.ones(3), [-1e-7, 1e-7, 1e-7]])
def a_geometric_program_with_an_auxiliary_variable():
    power, t = cp.Variable(3, pos=True), cp.Variable(pos=True)
    limits = [t * (1e-9 + CROSS @ power) / power <= 1, cp.sum(power) <= 1e-6]
    return cp.Problem(cp.Maximize(t), limits)


@case([], [np.full(3, 0.5)], [np.full(3, 2)])
def a_product_of_sinrs():
    p = cp.Variable(3, pos=True, bounds=[0, 1])
    inverses = [(0.1 + sum(CROSS[i, j] * p[j] for j in range(3))) / p[i] for i in range(3)]
    return cp.Problem(cp.Minimize(cp.prod(cp.hstack(inverses))))


@case([waterfill(A, 0.5)], [0 * A, A / 9])
def joules_per_bit():
    p = cp.Variable(3, nonneg=True)
    return cp.Problem(cp.Minimize((1 + cp.sum(p)) / cp.sum(nats(p))), [cp.sum(p) <= 0.5])


@case([waterfill(A, 0.5), waterfill(A, 0.5) * (1 + 9e-7)], [0 * A, A / 9])
def bits_per_joule_between_constants():
    p = cp.Variable(3, nonneg=True)
    efficiency = 1e7 * cp.sum(nats(p)) / (1 + cp.sum(p)) / np.log(2)
    return cp.Problem(cp.Maximize(2 + efficiency - 5), [cp.sum(p) <= 0.5])


@case([waterfill(A, 0.5)], [A / 9])
def bits_per_joule_with_auxiliary_rates():
    power, rates = cp.Variable(3, nonneg=True), cp.Variable(3, nonneg=True)
    limits = [rates <= nats(power), cp.sum(power) <= 0.5]
    return cp.Problem(cp.Maximize(cp.sum(rates) / (1 + cp.sum(power))), limits)


@case([1.7], [2.5])
def a_step_function():
    x = cp.Variable()
    return cp.Problem(cp.Minimize(cp.ceil(x)), [x >= 1.5])


BEAM, NOISE = np.diag([0, 1.0, 0]), CHANNEL.real


@case(
    [BEAM, BEAM + 1e-10 * NOISE],
    [0.99 * BEAM],
    [BEAM + NOISE - NOISE.T, BEAM + np.diag([-1e-3, 1e-3, 0])],
)
def a_covariance_of_rank_one():
    covariance = cp.Variable((3, 3), hermitian=True)
    limits = [covariance >> 0, cp.real(cp.trace(covariance)) <= 1]
    return cp.Problem(cp.Maximize(cp.real(cp.trace(covariance @ np.diag(A)))), limits)


GAINS, MODES = np.linalg.eigh(CHANNEL @ CHANNEL.conj().T)
LEAST_BOUND = MODES * GAINS**-0.5 @ MODES.conj().T * 1e-9 / np.sum(GAINS**0.5)


@case([LEAST_BOUND], [0.99 * LEAST_BOUND], [-LEAST_BOUND])
def the_trace_of_a_complex_inverse():
    covariance = cp.Variable((3, 3), hermitian=True)
    heard = cp.real(cp.trace(covariance @ (CHANNEL @ CHANNEL.conj().T)))
    return cp.Problem(cp.Minimize(cp.tr_inv(covariance)), [heard <= 1e-9])


@case([np.eye(3)], [], [np.eye(3) + np.diag([0.1], 2)])
def a_diagonal_variable():
    matrix = cp.Variable((3, 3), diag=True)
    return cp.Problem(cp.Maximize(cp.log_det(matrix)), [cp.trace(matrix) <= 3])


@pytest.mark.parametrize("name", CASES)
def test_each_answer_gets_its_verdict(name):
    model, answers = CASES[name]
    problem = posed(lambda nothing: model(), nothing=0.0)
    for status, each in [*answers.items(), ("optimal", [gwfbench.solve(problem)])]:
        for answer in each:
            verdict = gwfbench.verify(problem, answer)
            assert verdict.status == status, (answer, verdict.reason)
            if status == "suboptimal":
                better = gwfbench.verify(problem, verdict.witness)
                assert (better.feasible, better.objective) == (
                    True,
                    pytest.approx(verdict.best, abs=1e-9),
                )


def test_only_a_model_with_a_logarithm_gets_advice_about_log1p():
    def model(gains, wrap):
        x = cp.Variable(2, nonneg=True)
        gain = cp.log(1 + gains @ x) if wrap == "log" else (1 + gains @ x) - 1
        return cp.Problem(cp.Maximize(gain), [cp.sum(x) <= 1])

    for wrap in ("log", "none"):
        verdict = gwfbench.verify(posed(model, gains=[2e-14, 1e-14], wrap=wrap), [0.99, 0.01])
        assert (verdict.status, "log1p" in verdict.reason) == ("undecided", wrap == "log")
        assert "the optimum lies between" in verdict.reason


@pytest.mark.parametrize("channel", [[9e-6 + 2e-6j, -8e-6 + 1.2e-5j], [9e-6 + 2j, 1j], [1j, 2j]])
def test_cvxpy_drops_no_part_of_a_complex_channel(channel):
    def model(h):
        w = cp.Variable(2, complex=True)
        return cp.Problem(cp.Maximize(cp.real(h.conj() @ w)), [cp.norm(w) <= 1])

    problem, strength = posed(model, h=np.array(channel)), np.linalg.norm(channel)
    assert gwfbench.solve(problem).objective == pytest.approx(strength, rel=1e-8, abs=0)
    assert gwfbench.verify(problem, problem.h / strength).optimal
    imaginary = 1j * problem.h.imag / np.linalg.norm(problem.h.imag)
    assert gwfbench.verify(problem, imaginary).optimal == (strength > 1)


def test_a_tiny_quadratic_form_keeps_its_curvature():
    def model(matrix):
        x = cp.Variable(2)
        return cp.Problem(cp.Maximize(cp.quad_form(x, matrix)), [cp.sum(x) == 1, x >= 0])

    problem = posed(model, matrix=-1e-13 * np.diag([1.0, 3]))
    statuses = [gwfbench.verify(problem, [x, 1 - x]).status for x in (0.75, 0.74)]
    assert statuses == ["optimal", "suboptimal"]
    with pytest.raises(gwfbench.InvalidProblem, match="must be concave"):
        posed(model, matrix=1e-13 * np.diag([1.0, 3]))


def test_rounding_does_not_make_a_large_information_matrix_singular():
    def model(rows):
        x = cp.Variable(3, nonneg=True)
        return cp.Problem(cp.Minimize(cp.tr_inv(rows.T @ cp.diag(x) @ rows)), [x <= A])

    problem = posed(model, rows=1e6 * CHANNEL.real)
    assert [gwfbench.verify(problem, x).status for x in (A, 0.99 * A)] == ["optimal", "suboptimal"]
