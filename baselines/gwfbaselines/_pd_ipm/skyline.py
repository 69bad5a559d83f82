"""The normal equations A D A' y = r, by a skyline Cholesky (L D L') factorisation.

Row i stores its columns first[i] to i; entry (i, j) is at ends[i] - (i - j). With banded rows
first and shared rows last, the factor costs O(rows), not the O(rows^3) of a dense solve.
A is in compressed columns: `starts`, `rows` (ascending in each column) and `values`.
"""

import numpy as np

from gwfbench._kit import Array, helper


@helper
def envelope(starts: Array, rows: Array, count: int) -> tuple[Array, Array]:
    first = np.arange(count)
    for column in range(starts.size - 1):
        for entry in range(starts[column], starts[column + 1]):
            first[rows[entry]] = min(first[rows[entry]], rows[starts[column]])
    return first, np.cumsum(np.arange(count) - first + 1) - 1


@helper
def factorise(
    starts: Array, rows: Array, values: Array, scales: Array, first: Array, ends: Array, out: Array
) -> None:
    for entry in range(out.size):
        out[entry] = 0.0
    for column in range(scales.size):
        for entry in range(starts[column], starts[column + 1]):
            row, scaled = rows[entry], values[entry] * scales[column]
            for other in range(starts[column], entry + 1):
                out[ends[row] - row + rows[other]] += scaled * values[other]
    for i in range(first.size):
        own = ends[i] - i
        for j in range(first[i], i):
            for k in range(max(first[i], first[j]), j):
                out[own + j] -= out[own + k] * out[ends[j] - j + k]
        pivot = out[ends[i]]
        for j in range(first[i], i):
            multiplier = out[own + j] / out[ends[j]]
            pivot -= multiplier * out[own + j]
            out[own + j] = multiplier
        # A row that has become dependent on the others gets no step (Wright, 1997, chapter 11).
        out[ends[i]] = pivot if pivot > 1e-15 * out[ends[i]] else np.inf


@helper
def substitute(first: Array, ends: Array, factor: Array, vector: Array) -> None:
    for i in range(first.size):
        for j in range(first[i], i):
            vector[i] -= factor[ends[i] - i + j] * vector[j]
    for i in range(first.size):
        vector[i] /= factor[ends[i]]
    for i in range(first.size - 1, -1, -1):
        for j in range(first[i], i):
            vector[j] -= factor[ends[i] - i + j] * vector[i]
