from typing import Any

import numpy as np

from gwfbench._core.sampling.draw import Draw
from gwfbench._core.sampling.source import Source
from gwfbench._kinds.multi_limit.problem import MultiLimit

_RECEIVERS = 2


def sample(draw: Draw, source: Source) -> MultiLimit:
    """The limits are near what an even power of 1 a channel would use, so that some bind."""
    fields: dict[str, Any] = source.channel_fields(draw)
    tx = draw.tx if "mimo" in draw.features else 1
    if "antennas" in draw.features:
        fields["antenna_limits"] = draw.uniform("antennas", 0.5, 1.6, tx) * draw.size / tx
    if "interference" in draw.features:
        real, imaginary = draw.stream("cross").normal(size=(2, _RECEIVERS, draw.size, 1, tx))
        cross = (real + 1j * imaginary) / np.sqrt(2)
        if "mimo" in draw.features:
            fields["cross_channels"] = cross
        else:
            fields["cross_gains"] = np.abs(cross[..., 0, 0]) ** 2
        fields["interference_limits"] = (
            draw.uniform("interference", 0.1, 1.2, _RECEIVERS) * draw.size
        )
    return MultiLimit(**fields, budget=draw.size)


def _null(draw: Draw, problem: MultiLimit) -> MultiLimit:
    """The first receiver must hear nothing. It is deaf to half of the channels."""
    name = "cross_gains" if problem.cross_channels is None else "cross_channels"
    cross = getattr(problem, name).copy()
    cross[0, ::2] = 0
    return problem._with(**{name: cross}, interference_limits=[0, problem.interference_limits[1]])


def _slack(draw: Draw, problem: MultiLimit) -> MultiLimit:
    names = [name for name in ("antenna_limits", "interference_limits") if name in problem._given()]
    factors = {name: np.resize([1e6, 1], getattr(problem, name).size) for name in names}
    return problem._with(**{name: getattr(problem, name) * factors[name] for name in names})


def _even_antennas(draw: Draw, problem: MultiLimit) -> MultiLimit:
    budget = draw.size if draw.seed % 2 else None
    return problem._with(budget=budget, antenna_limits=draw.size / problem.antenna_limits.size)


GENERATORS = {
    "null": Source(
        "an interference limit of zero",
        hard=True,
        features=frozenset({"interference"}),
        finish=_null,
    ),
    "slack-limits": Source("limits that are a million times too high", hard=True, finish=_slack),
    "even-antennas": Source(
        "equal antenna limits, with no budget or one that equals their sum",
        hard=True,
        features=frozenset({"antennas"}),
        finish=_even_antennas,
    ),
}
