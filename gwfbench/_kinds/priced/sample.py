import numpy as np

from gwfbench._core.sampling.draw import Draw
from gwfbench._core.sampling.source import Source
from gwfbench._kinds.priced.problem import Priced, marginal_benefit


def sample(draw: Draw, source: Source) -> Priced:
    """The price is near the marginal benefit at equal power, so both regimes occur."""
    stream = draw.stream("price")
    value, markup = stream.uniform(0.5, 2), 2 ** stream.uniform(-1.5, 1)
    other = str(stream.choice(["saturating", "sqrt"])) if "utility" in draw.features else "log"
    free = Priced(
        gains=source.gains(draw),
        budget=draw.size,
        price=0,
        value=value,
        utility=draw.utility or other,
    )
    worth = marginal_benefit(free, np.ones(draw.size)).mean()
    # At a high SNR, the saturating utility's slope underflows.
    return free._with(price=markup * max(worth, 1e-6 * value * min(free.gains.mean(), 1.0)))
