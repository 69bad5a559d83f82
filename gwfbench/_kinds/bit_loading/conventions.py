"""How solvers of `bit_loading` are usually written."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.discovery.convention import AS_IT_IS, Code, Convention, Output, Probe
from gwfbench._kinds._channels import conventions as usual
from gwfbench._kinds.bit_loading.problem import BitLoading

# Unsorted gains, and the most that one more bit may cost. The easy ones load every tone.
_EASY = [([13.0, 2.9, 47.0, 5.3], 2.0), ([3.7, 90.0, 11.0, 2.1, 25.0], 1.7)]
_HARD = ([3.1, 26.0, 0.05, 9.3, 0.2, 4.3, 170.0, 1.12, 0.61], 1.5)


def _whole(bits: Array) -> Array | None:
    return np.rint(bits) if np.abs(bits - np.rint(bits)).max() < 1e-4 else None


_OUTPUTS = [
    Output(Code.of("bits = {}"), lambda value, problem: _whole(value.real), is_usual=True),
    Output(
        AS_IT_IS,
        lambda value, problem: np.log2(1 + problem.gains * value.real),
        rank=1,
        is_usual=True,
    ),
]


def _is_within_a_bit(theirs: Array, ours: Array) -> bool:
    """As a heuristic is, or a function that never undoes its sort."""
    return _whole(theirs) is not None and np.abs(np.sort(theirs) - np.sort(ours)).max() < 1.5


def _probe(total: str, listed: Sequence[float], price: float, limits: dict[str, Any]) -> Probe:
    """Bit b + 1 costs 2^b / g. The optimum takes every bit that costs no more than the price."""
    gains = np.array(listed)
    room = np.minimum(limits["max_bits"], np.floor(np.log2(1 + gains * limits["peaks"])))
    bits = np.clip(np.floor(np.log2(price * gains)) + 1, 0, room)
    totals = {"budget": ((2**bits - 1) / gains).sum() + price / 100, "total_bits": bits.sum()}
    return Probe(BitLoading(gains=gains, **{total: totals[total]}, **limits), bits)


def _convention(total: str) -> Convention:
    count, (each, one) = usual.count_of("gains"), usual.limit_forms("max_bits")
    totals = usual.total_forms(total, count)
    # `range` takes no float, and `int` no infinity.
    whole = replace(
        one, code=Code("int(min({}, 1000))", "min({}, 1000)").around(one.code), cost=0.2
    )
    unlimited = {"max_bits": np.inf, "peaks": np.inf}
    limits: list[dict[str, Any]] = [{}, {"max_bits": 4}, {"max_bits": [2, 6, 3, 1, 5, 4, 7, 2, 3]}]
    limits += [{"peaks": [0.5, 3, 2, 0.4, 1, 5, 0.7, 2, 1]}]
    return Convention(
        roles=[usual.GAINS, totals if total == "budget" else totals[::2]],
        others=[*usual.BESIDE_GAINS, each, one, whole, *usual.limit_forms("peaks")],
        outputs=_OUTPUTS,
        easy=[_probe(total, *case, {"max_bits": 12, "peaks": 1000}) for case in _EASY],
        hard=[_probe(total, *_HARD, unlimited | limit) for limit in limits],
        resembles=_is_within_a_bit,
        is_ambiguous=True,
    )


@cache
def conventions() -> list[Convention]:
    return [_convention("budget"), _convention("total_bits")]
