from gwfbench._core.sampling.draw import Draw
from gwfbench._core.sampling.source import Source
from gwfbench._kinds._links.problem import sinr_of
from gwfbench._kinds._links.sample import link_fields
from gwfbench._kinds.sinr_min_power.problem import SinrMinPower


def sample(draw: Draw, source: Source) -> SinrMinPower:
    """The targets are a little below the SINRs at some powers near 1, so they can be met."""
    fields, power = link_fields(draw, source), draw.uniform("power", 0.3, 1.0)
    reached = sinr_of(SinrMinPower(**fields, targets=power), power)
    if "peaks" in draw.features:
        fields["peaks"] = power
    return SinrMinPower(**fields, targets=reached * draw.uniform("targets", 0.6, 0.98))
