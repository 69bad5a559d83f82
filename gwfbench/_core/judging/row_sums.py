"""The sums and the guards that the judges' compiled kernels share. No solver uses them."""

from typing import Any

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.compiling import helper, inlined
from gwfbench._core.judging.bounds import MOST_CANCELLED, MOST_PRICE

_BLOCK = 64
# A best power is rounded by about EPSILON floors, which lowers the bound by EPSILON**2 a weight.
_LEAST_NATS_PER_WEIGHT = 1e-15


@inlined
def row_of(rows: Array, row: int) -> Any:
    """A field with one row serves every row."""
    return rows[min(row, len(rows) - 1)]


@inlined
def is_usual_price(price: Any) -> Any:
    """Whether its products with the fields stay within float64. It takes arrays too."""
    return (price == 0) | ((price >= 1 / MOST_PRICE) & (price <= MOST_PRICE))


@inlined
def keeps_digits(nats: Any, terms: Any, weight: Any) -> Any:
    """Whether rounding cannot matter in a dual function of `nats`. It takes arrays too.

    `terms` is the size of the terms whose difference it is, and `weight` is the sum of the weights.
    """
    is_large = (nats >= _LEAST_NATS_PER_WEIGHT * weight) & (nats >= 1 / MOST_PRICE)
    return is_large & (terms <= MOST_CANCELLED * nats) & (nats < np.inf)


@inlined
def _grown(first: float, second: float) -> float:
    """(1 + first)(1 + second) - 1, which keeps its digits at a low SNR."""
    return (first + second) + first * second


@inlined
def add(total: float, lost: float, term: float) -> tuple[float, float]:
    """Kahan's sum, so that no error grows with the number of channels."""
    term -= lost
    return total + term, ((total + term) - total) - term


@inlined
def _block_sums(
    gains: Array, weights: Array, power: Array, is_weighted: bool
) -> tuple[float, float]:
    """The total power and the nats. Without weights, one logarithm serves the whole block."""
    a = b = c = d = spent = 0.0
    whole = gains.size // 4 * 4
    for i in range(0, whole, 4):
        a, b = _grown(a, gains[i] * power[i]), _grown(b, gains[i + 1] * power[i + 1])
        c, d = _grown(c, gains[i + 2] * power[i + 2]), _grown(d, gains[i + 3] * power[i + 3])
        spent += (power[i] + power[i + 1]) + (power[i + 2] + power[i + 3])
    for i in range(whole, gains.size):
        a = _grown(a, gains[i] * power[i])
        spent += power[i]
    growth = _grown(_grown(a, b), _grown(c, d))
    if growth < np.inf and not is_weighted:
        return spent, np.log1p(growth)
    nats = 0.0
    for i in range(gains.size):
        nats += weights[i] * np.log1p(gains[i] * power[i])
    return spent, nats


@helper
def power_and_nats(
    gains: Array, weights: Array, power: Array, is_weighted: bool
) -> tuple[float, float]:
    spent = nats = spent_lost = nats_lost = 0.0
    for first in range(0, gains.size, _BLOCK):
        own = slice(first, first + _BLOCK)
        more_power, more_nats = _block_sums(gains[own], weights[own], power[own], is_weighted)
        spent, spent_lost = add(spent, spent_lost, more_power)
        nats, nats_lost = add(nats, nats_lost, more_nats)
    return spent, nats


@helper
def total_of(terms: Array) -> float:
    total = lost = 0.0
    whole = terms.size // 4 * 4
    for i in range(0, whole, 4):
        total, lost = add(total, lost, (terms[i] + terms[i + 1]) + (terms[i + 2] + terms[i + 3]))
    for i in range(whole, terms.size):
        total, lost = add(total, lost, terms[i])
    return total


@inlined
def weight_of(weights: Array) -> tuple[float, bool]:
    weight, is_weighted = 0.0, False
    for i in range(weights.size):
        weight += weights[i]
        is_weighted |= weights[i] != 1
    return weight, is_weighted
