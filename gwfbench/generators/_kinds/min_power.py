import numpy as np

from gwfbench._allocation import Allocation
from gwfbench._problems.min_power import MinPower
from gwfbench.generators._draw import Draw
from gwfbench.generators._kinds.max_rate import limited_fields
from gwfbench.generators._source import Source


def problem(draw: Draw, source: Source) -> MinPower:
    """The rate is 90% of what a power of 1 a channel carries, once cut to the limits."""
    limits = MinPower(**limited_fields(draw, source), rate=0)
    power = np.minimum(limits.peaks, 1.0)
    power *= np.minimum(limits.group_max / limits._group_totals(power), 1.0)[limits.groups]
    return limits._with(rate=0.9 * limits._rate(Allocation(power)))
