"""The figures of many answers at once, for problems without groups."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from types import SimpleNamespace
from typing import Any

import numpy as np

from gwfbench._core.allocation import Allocation, Array
from gwfbench._core.batch import Batch
from gwfbench._core.judging.bounds import EPSILON, MOST_CANCELLED, hermitian_part
from gwfbench._kinds._channels.problem import mode_gains_of, nats_of
from gwfbench._utils.threads import split

# LAPACK's work on a matrix entry, in array entries; and how many are taken at a time.
_WORK, _PIECE = 200, 1 << 17
# The best reply to the price is also the best known answer. A price that is moved by this factor
# keeps it feasible, in spite of rounding.
_MARKUP = 1 + 64 * EPSILON


@cache
def _kernels() -> Any:
    """Loading numba takes half a second, which building a problem should not."""
    return import_module("gwfbench._kinds._limited.row_kernel")


def _is_array(values: Any, shape: tuple[int, ...], kinds: str) -> bool:
    return type(values) is np.ndarray and values.shape == shape and values.dtype.kind in kinds


def _packed(values: Array) -> Array:
    return np.require(values, float, ["C", "A"])


@dataclass(frozen=True)
class Rows:
    """total: the field that holds the budget or the rate."""

    total: str
    maximises: bool

    def of_one(self, problem: Any, power: Array, price: float) -> tuple[float, ...] | None:
        if problem.gains is None or "groups" in problem.features or not power.flags.carray:
            return None
        channels = problem.gains, problem.weights, problem.peaks
        total = getattr(problem, self.total)
        return _kernels().judge_one(self.maximises, *channels, total, power, price)

    def of_batch(self, batch: Batch, answer: Any, prices: Mapping[str, Array]) -> Array | None:
        """4 x B: the figures that `BatchedJudge` needs. None unless the answer is plain arrays."""
        shape = len(batch), batch.size
        power, covariances = getattr(answer, "power", answer), getattr(answer, "covariances", None)
        if "mimo" in batch.features:
            square = (*shape, *[batch.channels.shape[-1]] * 2)
            if _is_array(answer, square, "fc"):
                power, covariances = np.trace(answer, axis1=2, axis2=3).real, answer
            if covariances is not None and not _is_array(covariances, square, "fc"):
                return None
        if "groups" in batch.features or not _is_array(power, shape, "f"):
            return None
        if any(getattr(answer, name, None) is not None for name in ("grid_power", "time")):
            return None
        price = prices.get("power")
        price = _packed(price) if _is_array(price, shape[:1], "f") else np.full(len(batch), np.nan)  # type: ignore[arg-type]
        price = price * (_MARKUP if self.maximises else 1 / _MARKUP)
        out = np.empty((4, len(batch)))
        if "mimo" not in batch.features:
            fields = map(batch._rows, ("gains", "weights", "peaks", self.total))
            arguments = self.maximises, *fields, _packed(power), price, out
            split(_kernels().judge_rows, len(batch), 2 * power.size, *arguments)
            return out
        at_peaks: Any = prices.get("peaks")
        at_peaks = at_peaks if _is_array(at_peaks, shape, "f") else np.zeros(shape)
        entries = math.prod(batch.channels.shape[-3:])
        step = max(_PIECE // entries, 1)

        def judge_pieces(start: int, stop: int) -> None:
            for own in (slice(at, min(at + step, stop)) for at in range(start, stop, step)):
                matrices = None if covariances is None else covariances[own].astype(complex)
                given = _packed(power[own]), matrices, np.abs(price[own]), at_peaks[own]
                with np.errstate(all="ignore"):
                    out[:, own] = self._of_matrices(batch[own], *given)

        split(judge_pieces, len(batch), _WORK * len(batch) * entries)
        return out

    def _of_matrices(
        self, batch: Batch, power: Array, covariances: Array | None, price: Array, at_peaks: Array
    ) -> tuple[Array, ...]:
        weights, peaks, total = map(batch._rows, ("weights", "peaks", self.total))
        channels = np.broadcast_to(batch.channels, (*power.shape, *batch.channels.shape[-2:]))
        flat: Any = SimpleNamespace(channels=channels.reshape(-1, *channels.shape[2:]))
        is_plain: Any = ((power >= 0) & (power <= 1e100)).all(axis=1)
        excess = np.zeros(power.shape)
        if covariances is not None:
            is_plain &= (np.abs(covariances) <= 1e100).all(axis=(1, 2, 3))
            covariances[~is_plain] = 0
            excess = _malformed(power, covariances)
            covariances = covariances.reshape(-1, *covariances.shape[2:])
        excess = np.fmax(excess, (power - peaks) / peaks).max(axis=1)
        answer = Allocation(np.where(is_plain[:, None], power, 0).ravel(), covariances=covariances)
        nats = (weights * nats_of(flat, answer).reshape(power.shape)).sum(axis=1)
        is_plain &= nats < np.inf
        over, objective = _kernels().own_figures(self.maximises, total, power.sum(axis=1), nats)
        bound, best = np.full(len(batch), np.nan), objective
        if not np.isnan(price).all():
            gains = mode_gains_of(flat).reshape(*power.shape, -1)
            faced = np.fmax(price[:, None], np.where(peaks < np.inf, at_peaks, 0.0))
            surcharge = faced - price[:, None]
            reply = np.fmax((weights / faced)[..., None] - 1 / gains, 0.0)
            spent, carried = _spent_and_carried(gains, weights, reply)
            slack = peaks - reply.sum(axis=2)
            nats = carried + np.where(surcharge > 0, surcharge * slack, 0.0).sum(axis=1)
            weight = weights.sum(axis=1) * gains.shape[2]
            bound, holds = _kernels().dual_figures(
                self.maximises, total, price, spent, nats, weight
            )
            keeps_digits = carried <= nats * (1 + 1 / MOST_CANCELLED)
            bound = np.where(keeps_digits & holds, bound, np.nan)
            if (is_at_peak := ((surcharge > 0) | (slack < 0)) & reply.any(axis=2)).any():
                reply *= np.where(is_at_peak, peaks / reply.sum(axis=2), 1.0)[..., None]
                spent, carried = _spent_and_carried(gains, weights, reply)
            figures = _kernels().own_figures(self.maximises, total, spent, carried)
            wins = _kernels().reply_wins(self.maximises, objective, *figures)
            best = np.where(wins, figures[1], objective)
        return np.maximum(excess, over), np.where(is_plain, objective, np.nan), bound, best


def _malformed(power: Array, covariances: Array) -> Array:
    """How far each covariance is from a Hermitian, semidefinite one with that trace."""
    spectra = np.linalg.eigvalsh(hermitian_part(covariances))
    faults = np.abs(spectra.sum(axis=2) - power) + np.maximum(-spectra, 0.0).sum(axis=2)
    faults += np.abs(covariances - covariances.conj().mT).sum(axis=(2, 3))
    return np.where(faults > 0, faults / power, 0.0)


def _spent_and_carried(gains: Array, weights: Array, power: Array) -> tuple[Array, Array]:
    """Each entry's total power and its nats, from the powers of its eigenmodes."""
    return power.sum(axis=(1, 2)), (weights * np.log1p(gains * power).sum(axis=2)).sum(axis=1)
