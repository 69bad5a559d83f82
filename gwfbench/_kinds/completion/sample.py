import numpy as np

from gwfbench._core.allocation import Allocation
from gwfbench._core.sampling.draw import Draw
from gwfbench._core.sampling.source import Source
from gwfbench._kinds.completion.problem import Completion
from gwfbench._kinds.harvest import sample as harvest
from gwfbench._kinds.harvest.problem import throughput


def sample(draw: Draw, source: Source) -> Completion:
    """The bits are 50 to 95% of what spending each arrival at once would send."""
    epochs = harvest.sample(draw, source)
    power = np.minimum(epochs.arrivals, epochs.battery) / epochs.durations
    bits = draw.stream("bits").uniform(0.5, 0.95) * throughput(epochs, Allocation(power))
    time = next((time for time in ("continuous", "prepaid") if time in draw.features), "discrete")
    return Completion(**epochs._given(), bits=bits, time=time)
