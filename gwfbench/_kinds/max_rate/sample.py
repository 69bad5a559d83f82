from gwfbench._kinds._limited.sample import limited_fields
from gwfbench._kinds.max_rate.problem import MaxRate
from gwfbench._sampling.draw import Draw
from gwfbench._sampling.source import Source


def sample(draw: Draw, source: Source) -> MaxRate:
    return MaxRate(**limited_fields(draw, source), budget=draw.size)
