"""The standard form that the method solves, built a block of variables at a time.

With R(x) = sum_i weight_i ln(1 + snr_i x_i), subject to A x = b and 0 <= x <= upper, it is either
    maximise R(x),   or   minimise cost . x  with R(x) added to the last row of A x = b.
"""

from typing import Any

import numpy as np
from scipy import sparse

from gwfbench._kit import Array


class Program:
    def __init__(self) -> None:
        self._columns: list[Array] = []
        self._targets: list[Array] = []
        self._entries: list[Array] = []

    def variables(
        self, count: int, *, upper: Any = np.inf, cost: Any = 0.0, weight: Any = 0.0, snr: Any = 0.0
    ) -> Array:
        """Add variables, and return their indices."""
        first = sum(block.shape[1] for block in self._columns)
        self._columns.append(
            np.array([np.broadcast_to(v, count) for v in (upper, cost, weight, snr)])
        )
        return np.arange(first, first + count)

    def rows(self, targets: Any) -> Array:
        """Add equations. Put those that many variables share last, to keep the factor thin."""
        first = sum(block.size for block in self._targets)
        self._targets.append(np.atleast_1d(targets))
        return np.arange(first, first + self._targets[-1].size)

    def add(self, rows: Array, variables: Array, coefficient: Any = 1.0) -> None:
        self._entries.append(np.array(np.broadcast_arrays(rows, variables, coefficient), float))

    def arrays(self) -> tuple[Any, Array]:
        """The method's arguments, and which variables they keep: those not fixed at zero."""
        columns, targets = np.hstack(self._columns), np.concatenate(self._targets)
        rows, variables, coefficients = np.hstack(self._entries)
        places = rows.astype(np.int64), variables.astype(np.int64)
        used = columns[0] > 0
        shape = targets.size, used.size
        matrix = sparse.csc_array((coefficients, places), shape=shape)[:, np.flatnonzero(used)]
        matrix.sort_indices()
        structure = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data
        return (*structure, targets.astype(float), *columns[:, used].copy(order="C")), used
