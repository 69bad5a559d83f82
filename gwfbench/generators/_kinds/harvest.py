from gwfbench._problems.harvest import Harvest
from gwfbench.generators._draw import Draw
from gwfbench.generators._source import Source


def problem(draw: Draw, source: Source) -> Harvest:
    fields = source.channel_fields(draw)
    fields["arrivals"] = source.arrivals(draw)
    if "durations" in draw.features:
        fields["durations"] = draw.uniform("durations", 0.5, 2)
    if "battery" in draw.features:
        fields["battery"] = draw.stream("battery").uniform(1, 3)
    if "grid" in draw.features:
        fields["grid_budget"] = draw.size * draw.stream("grid").uniform(0.1, 0.6)
    if "grid_peaks" in draw.features:
        fields["grid_peaks"] = draw.uniform("grid_peaks", 0.05, 1.2)
    return Harvest(**fields)
