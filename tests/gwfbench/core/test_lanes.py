"""Compiled lanes give what NumPy gives."""

import numpy as np

from gwfbench._core import lanes
from gwfbench._core.compiling import Matrix, OutMatrix, compiled


def every_operation(rows: OutMatrix, matrix: Matrix) -> float:
    added = lanes.zeros()
    for at in range(0, rows.shape[1], lanes.WIDTH):
        x, y = lanes.load(rows, 0, at), lanes.load(rows, 1, at)
        lanes.store(rows, 2, at, lanes.log1p(x))
        lanes.store(rows, 3, at, lanes.sqrt(x) / (2 + y) * 3.0 - y)
        lanes.store(rows, 4, at, lanes.at_least(x, y))
        lanes.store(rows, 5, at, lanes.at_most(y, x))
        lanes.store(rows, 6, at, lanes.product(rows, 1, matrix, at))
        added = added + y
    return lanes.total(added)


run = compiled(every_operation)


def rows_for(x):
    rows = np.zeros((7, len(x)))
    rows[0], rows[1] = x, np.random.default_rng(0).random(len(x))
    return rows


def test_compiled_and_plain_lanes_agree_from_tiny_to_huge_numbers():
    random = np.random.default_rng(1)
    rows = rows_for([0, *10 ** random.uniform(-300, 300, 399), *random.uniform(0, 3, 400)])
    expected, matrix = rows.copy(), random.random((800, 800))
    assert np.isclose(run(rows, matrix), every_operation(expected, matrix), rtol=1e-14)
    np.testing.assert_allclose(rows[2], np.log1p(rows[0]), rtol=7e-16)
    np.testing.assert_allclose(rows[6], rows[1] @ matrix, rtol=1e-13)
    np.testing.assert_allclose(rows, expected, rtol=1e-12)


def test_nan_and_infinity_never_turn_into_a_small_number():
    rows = rows_for([np.nan, np.inf, 1, 1])
    run(rows, np.eye(4))
    assert np.isnan(rows[2, :2]).all()
    assert np.isnan(rows[4, 0])
    assert rows[5, 0] == rows[1, 0]
