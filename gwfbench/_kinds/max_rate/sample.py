from gwfbench._core.sampling.draw import Draw
from gwfbench._core.sampling.source import Source
from gwfbench._kinds._limited.sample import limited_fields
from gwfbench._kinds.max_rate.problem import MaxRate


def sample(draw: Draw, source: Source) -> MaxRate:
    return MaxRate(**limited_fields(draw, source), budget=draw.size)
