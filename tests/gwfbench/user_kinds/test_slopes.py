"""The judge's derivatives, against finite differences. Both of its scales rest on them."""

import cvxpy as cp
import numpy as np
import pytest

from gwfbench._user_kinds.convex.evaluation import Evaluation
from gwfbench._user_kinds.convex.jacobian import Jacobians
from gwfbench._user_kinds.convex.model import quietly

RANDOM = np.random.default_rng(0)
A, B = RANDOM.uniform(1, 2, (2, 3)), RANDOM.normal(size=(3, 3)) + 1j * RANDOM.normal(size=(3, 3))
x, X, z = cp.Variable(3), cp.Variable((2, 3)), cp.Variable(3, complex=True)

EXPRESSIONS = {
    "products": lambda: cp.hstack([A @ x, x @ A.T, cp.vec(A.T @ X @ A.T, order="F"), X @ A[0]]),
    "broadcast": lambda: cp.multiply(A, x) / A[0] - X + x[0],
    "sums": lambda: cp.hstack([cp.sum(X, axis=0), cp.sum(X, axis=1), cp.trace(X @ A.T)]),
    "rearranged": lambda: cp.bmat([[X.T, cp.diag(x)[:, ::-1]]])[[2, 0, 0]],
    "kron": lambda: cp.kron(A, X),
    "convolve": lambda: cp.convolve(A[0], x),
    "complex": lambda: cp.hstack([cp.real(B @ z), cp.imag(B @ cp.conj(z) + z), cp.abs(B @ z)]),
    "complex result": lambda: B @ cp.conj(z) + x,
    "norms": lambda: cp.hstack([cp.norm(B @ z), cp.norm1(x - 1.5), cp.norm(X - 1.5, axis=0)]),
    "quadratics": lambda: cp.sum_squares(B @ z) + cp.quad_form(z, B @ B.conj().T),
    "quad_over_lin": lambda: cp.quad_over_lin(X, x[0]) + cp.sum(cp.huber(x - 1.5, 0.1)),
    "curves": lambda: cp.log1p(x) + cp.entr(x) - cp.inv_pos(x) - cp.exp(x) + cp.sqrt(x),
    "entropies": lambda: cp.rel_entr(X[0], x) + cp.kl_div(x, X[1]),
    "log_sum_exp": lambda: cp.hstack([cp.log_sum_exp(X, axis=0), cp.log_sum_exp(X, axis=1)]),
    "extremes": lambda: cp.max(X, axis=0) + cp.minimum(x, X[0], 1.5) + cp.sum_largest(x, 2),
    "means": lambda: cp.geo_mean(x, [1, 2, 3]) + cp.harmonic_mean(x),
    "log_det": lambda: cp.log_det(np.eye(3) + B @ cp.diag(x) @ B.conj().T),
    "lambda_max": lambda: cp.lambda_max(B @ cp.diag(x) @ B.conj().T),
    "ratios": lambda: cp.multiply(x, X[0]) / (1 + X[1]),
}


@pytest.mark.parametrize("name", EXPRESSIONS)
@pytest.mark.parametrize("direction", [1, 1j])
@quietly()
def test_a_jacobian_matches_finite_differences(name, direction):
    node, jacobians, random = EXPRESSIONS[name](), Jacobians([x, X, z]), np.random.default_rng(1)
    point = {x.id: random.uniform(1, 2, 3), X.id: random.uniform(1, 2, (2, 3)), z.id: B[0] + 1}
    steps = {each.id: random.normal(size=each.shape) for each in (x, X, z)}

    def value(length):
        moved = {z.id: point[z.id] + length * direction * steps[z.id]}
        if direction == 1:
            moved |= {each.id: point[each.id] + length * steps[each.id] for each in (x, X)}
        return Evaluation(point | moved).value(node).ravel()

    slope = jacobians.exact(node, Evaluation(point), direction) @ jacobians.vector(steps)
    assert slope == pytest.approx((value(1e-6) - value(-1e-6)) / 2e-6, rel=1e-5, abs=1e-7)
