"""The random numbers of many seeds at once. Each seed gives just what it gives to a `Draw`.

NumPy takes several times as long to hash a seed as to draw a small problem. So this repeats the
hash of `numpy.random.SeedSequence` on an array of seeds. NumPy's own generators do the rest.
"""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISeedSequence

from gwfbench._core.allocation import Array
from gwfbench._core.sampling.draw import Draw

_WORD = 2**32


def _hasher(constant: int, multiplier: int) -> Callable[[Array], Array]:
    def hashed(words: Array) -> Array:
        nonlocal constant
        words = words ^ np.uint32(constant)
        constant = constant * multiplier % _WORD
        words *= np.uint32(constant)
        return words ^ (words >> 16)

    return hashed


def _states(seeds: range, key: tuple[int, int]) -> Array:
    """Row i is SeedSequence([seeds[i], *key]).generate_state(4, uint64), for seeds below 2**64."""
    high, low = np.divmod(np.array(seeds, np.uint64), np.uint64(_WORD))
    # A seed takes one word if it fits, and the pool of four words is filled up with zeros.
    words = np.where(high, np.broadcast_arrays(low, high, *key), np.broadcast_arrays(low, *key, 0))
    hashed = _hasher(0x43B0D7E5, 0x931E8875)
    pool = [hashed(each) for each in words.astype(np.uint32)]
    for source, target in itertools.permutations(range(4), 2):
        mixed = pool[target] * 0xCA01F9DD - hashed(pool[source]) * 0x4973F715
        pool[target] = mixed ^ (mixed >> 16)
    hashed = _hasher(0x8B51F9DD, 0x58F38DED)
    state = np.stack([hashed(each) for each in pool * 2], axis=1)
    return state.astype("<u4").view("<u8").astype(np.uint64)


class _Hashed(ISeedSequence):
    """It hands out one row of states to each generator that is made of it."""

    def __init__(self, states: Array) -> None:
        self._rows = iter(states)

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Array:
        return next(self._rows)


class _Streams:
    def __init__(self, states: Array) -> None:
        self._states = states

    def standard_normal(self, shape: tuple[int, ...]) -> Array:
        """The seeds are the second axis, so that the first still unpacks as for one seed."""
        normals = np.empty((len(self._states), *shape))
        hashed: Any = _Hashed(self._states)
        for row in normals:
            np.random.Generator(np.random.PCG64(hashed)).standard_normal(out=row)
        return normals.swapaxes(0, 1)


class ManyDraws(Draw):
    """It stands in for a draw in the fading models that work entry by entry."""

    seeds: range

    @classmethod
    def of(cls, draw: Draw, seeds: range) -> "ManyDraws":
        many = object.__new__(cls)
        vars(many).update(vars(draw), seeds=seeds)
        return many

    def stream(self, name: str) -> Any:
        return _Streams(_states(self.seeds, self.stream_key(name)))
