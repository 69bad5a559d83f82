import numpy as np

from gwfbench._allocation import Allocation
from gwfbench._problems.completion import Completion
from gwfbench.generators._draw import Draw
from gwfbench.generators._kinds import harvest
from gwfbench.generators._source import Source


def problem(draw: Draw, source: Source) -> Completion:
    """The bits are 50 to 95% of what spending each arrival at once would send."""
    epochs = harvest.problem(draw, source)
    power = np.minimum(epochs.arrivals, epochs.battery) / epochs.durations
    bits = draw.stream("bits").uniform(0.5, 0.95) * epochs._objective(Allocation(power))
    time = next((time for time in ("continuous", "prepaid") if time in draw.features), "discrete")
    return Completion(**epochs._given(), bits=bits, time=time)
