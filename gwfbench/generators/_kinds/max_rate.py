from typing import Any

import numpy as np

from gwfbench._problems.max_rate import MaxRate
from gwfbench.generators._draw import Draw
from gwfbench.generators._source import Source


def limited_fields(draw: Draw, source: Source) -> dict[str, Any]:
    """Peaks and group bounds near a power of 1 a channel, so that some bind and some do not."""
    fields = source.channel_fields(draw)
    peaks = np.ones(draw.size)
    if "peaks" in draw.features:
        peaks = fields["peaks"] = draw.uniform("peaks", 0.3, 2.5)
    if "groups" in draw.features:
        count = min(draw.size, max(2, round(draw.size**0.5)))
        groups = fields["groups"] = draw.stream("groups").permutation(draw.size) % count
        share = np.bincount(groups, np.minimum(peaks, 1.0))
        fields["group_min"] = share * np.maximum(draw.uniform("group_min", -0.6, 0.95, count), 0)
        fields["group_max"] = fields["group_min"] + share * draw.uniform(
            "group_max", 0.3, 1.5, count
        )
    return fields


def problem(draw: Draw, source: Source) -> MaxRate:
    return MaxRate(**limited_fields(draw, source), budget=draw.size)
