import numpy as np

from gwfbench._core.allocation import Allocation
from gwfbench._core.sampling.draw import Draw
from gwfbench._core.sampling.source import Source
from gwfbench._kinds._channels.groups import group_totals
from gwfbench._kinds._channels.problem import rate_of
from gwfbench._kinds._limited.sample import limited_fields
from gwfbench._kinds.min_power.problem import MinPower


def sample(draw: Draw, source: Source) -> MinPower:
    """The rate is 90% of what a power of 1 a channel carries, once cut to the limits."""
    limits = MinPower(**limited_fields(draw, source), rate=0)
    power = np.minimum(limits.peaks, 1.0)
    power *= np.minimum(limits.group_max / group_totals(limits, power), 1.0)[limits.groups]
    return limits._with(rate=0.9 * rate_of(limits, Allocation(power)))
